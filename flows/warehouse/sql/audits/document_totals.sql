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
UNION ALL
-- A collective invoice, with its corrections, bears the VAT of each rate's whole net, rounded once.
SELECT min(point), format('{} bears {} of VAT at {}%, on a net of {}', arg_min(number, b.bill_id), sum(v.vat),
    (vat_rate * 100)::DOUBLE, sum(v.net))
FROM (
    SELECT b.bill_id, b.point, b.number, coalesce(d.corrects, b.document_id) AS invoice
    FROM stored.bills b JOIN stored.documents d USING (document_id)
    WHERE invoice_group NOTNULL AND invoice IN (
        SELECT coalesce(corrects, document_id) FROM stored.documents WHERE run_id >= coalesce(getvariable('since_run'), 0))
) b
JOIN stored.bill_vat v USING (bill_id)
GROUP BY invoice, vat_rate
HAVING sum(v.vat) <> round(sum(v.exact_vat), 2)
    OR abs(sum(v.exact_vat) - sum(v.net)::DECIMAL(38, 2) * vat_rate) > 0.2 * count(*)  -- lines may be rounded one by one
