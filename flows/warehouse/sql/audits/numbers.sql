-- No bill is missing from the ledger, and no number is used twice.
SELECT NULL AS point, format('{} of the bills from bill_id {} to {} are missing', max(bill_id) - min(bill_id) + 1 - count(DISTINCT bill_id),
    min(bill_id), max(bill_id)) AS finding
FROM audit.new_bills HAVING count(DISTINCT bill_id) < max(bill_id) - min(bill_id) + 1
UNION ALL
SELECT min(point), format('{} is the number of {} documents', number, count(DISTINCT document_id))
FROM bills SEMI JOIN audit.new_bills USING (number) GROUP BY number HAVING count(DISTINCT document_id) > 1
