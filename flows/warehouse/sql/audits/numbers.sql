-- No bill is missing from the ledger, and no number is used twice.
SELECT NULL AS point, format('{} of the bills from bill_id {} to {} are missing', max(bill_id) - min(bill_id) + 1 - count(DISTINCT bill_id),
    min(bill_id), max(bill_id)) AS finding
FROM audit.new_bills HAVING count(DISTINCT bill_id) < max(bill_id) - min(bill_id) + 1
UNION ALL
SELECT min(point), format('{} is the number of {} documents', number, count(DISTINCT document_id))
FROM (
    SELECT number, unnest(list(document_id)) AS document_id FROM stored.documents
    WHERE is_older IS NOT TRUE
        AND number IN (SELECT number FROM stored.documents WHERE run_id >= coalesce(getvariable('since_run'), 0))
    GROUP BY number HAVING count(*) > 1
)
JOIN stored.calculations USING (document_id)
GROUP BY number HAVING count(DISTINCT document_id) > 1
