-- Every payment is a known customer's, a bill that it names is that customer's, and no money counts twice or not at all.
WITH known AS (SELECT customer FROM contracts UNION ALL SELECT customer FROM customers UNION ALL SELECT customer FROM stored.documents),
typed AS (
    SELECT file, line, customer, bill FROM stored.payments
    UNION ALL
    SELECT file, line, customer, bill FROM stored.assignments WHERE customer NOTNULL
),
posted AS (
    SELECT key, customer, booked_on, amount, currency, matched_by, sum(posted) AS posted
    FROM stored.postings WHERE customer NOTNULL GROUP BY ALL
)
SELECT NULL AS point, format('{}, line {}: no contract has the customer {}', file, line, customer) AS finding
FROM typed ANTI JOIN known USING (customer)
UNION ALL
SELECT NULL, format('{}, line {}: {} has no bill {}, so the money goes to the oldest debt', file, line, p.customer, bill)
FROM typed p ANTI JOIN stored.entries e ON e.reference = p.bill AND e.customer = p.customer
ANTI JOIN bills b ON b.number = p.bill AND b.customer = p.customer
WHERE bill NOTNULL
UNION ALL
SELECT NULL, format('{}, line {}: no stored statement has the transfer {}', file, line, transfer)
FROM stored.assignments ANTI JOIN stored.postings ON key = transfer
UNION ALL
SELECT NULL, format(
    '{}, line {}: the transfer {} has the same customer, day and amount, and both count; take the row out or, if they are two payments, assign the transfer',
    p.file, p.line, key
)
FROM stored.payments p JOIN posted t
    ON t.customer = p.customer AND booked_on = date AND t.amount = if(kind = 'refund', -p.amount, p.amount)
WHERE kind IN ('payment', 'refund') AND matched_by <> 'assignment'
UNION ALL
SELECT NULL, format('the transfer {} is of {} {}, but {} zł were posted', key, amount, currency, posted)
FROM posted WHERE matched_by <> 'assignment' AND (posted <> amount OR currency <> 'PLN')
