-- Every bill stands on a document, and a document's amounts are the sums over its bills.
WITH sums AS (
    SELECT document_id, min(point) AS point, min(bill_id) AS bill_id, sum(net) AS net, sum(vat) AS vat,
        sum(gross) AS gross, sum(amount_due) AS amount_due
    FROM audit.new_bills GROUP BY document_id
)
SELECT point, CASE
    WHEN number ISNULL THEN format('the bill with bill_id {} stands on no document', bill_id)
    WHEN bill_id ISNULL THEN format('{} has no bill', number)
    WHEN (d.net, d.vat, d.gross, d.amount_due) <> (s.net, s.vat, s.gross, s.amount_due)
        THEN format('{} has a gross of {} and asks for {}, and its bills add up to {} and {}',
            number, d.gross, d.amount_due, s.gross, s.amount_due)
    END AS finding
FROM sums s
FULL JOIN (FROM stored.documents WHERE run_id >= coalesce(getvariable('since_run'), 0)) d USING (document_id)
WHERE finding NOTNULL
