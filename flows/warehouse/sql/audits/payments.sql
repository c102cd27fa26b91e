-- Every payment is a known customer's, and a bill that it names is that customer's.
WITH known AS (SELECT customer FROM contracts UNION ALL SELECT customer FROM customers)
SELECT NULL AS point, format('{}, line {}: no contract has the customer {}', file, line, customer) AS finding
FROM stored.payments ANTI JOIN known USING (customer)
UNION ALL
SELECT NULL, format('{}, line {}: {} has no bill {}, so the money goes to the oldest debt', file, line, p.customer, bill)
FROM stored.payments p ANTI JOIN bills b ON b.number = p.bill AND b.customer = p.customer
WHERE bill NOTNULL
