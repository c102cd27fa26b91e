-- No bill is missing from the ledger, and no number is used twice.
SELECT NULL AS point, format('{} of the bills from bill_id {} to {} are missing', max(bill_id) - min(bill_id) + 1 - count(DISTINCT bill_id),
    min(bill_id), max(bill_id)) AS finding
FROM audit.new_bills HAVING count(DISTINCT bill_id) < max(bill_id) - min(bill_id) + 1
UNION ALL
SELECT min(point), format('{} is the number of {} bills', number, count(*))
FROM bills SEMI JOIN audit.new_bills USING (number) GROUP BY number HAVING count(*) > 1
