-- What the audits look at. A night sets the variable `since_run` to see only what is new; unset, it is everything.
-- A built-in audit of single points runs once for each batch of them, and then `stored` holds that batch alone.
CREATE VIEW audit.new_bills AS
FROM stored.bills WHERE run_id >= coalesce(getvariable('since_run'), 0);

-- The points and months whose interval readings have changed, and the last run that changed them.
CREATE VIEW audit.new_months AS
SELECT point_id, month, max(version) AS run_id
FROM stored.sums WHERE version >= coalesce(getvariable('since_run'), 0)
GROUP BY ALL;

-- Each invoice that is not reversed, as its latest correction left it.
CREATE VIEW audit.all_invoices AS
WITH theirs AS (
    SELECT coalesce(corrects, bill_id) AS invoice, bill_id, corrects, number, net,
        point_id, point, customer, covered_from, covered_to, kwh, estimate_method, run_id, proposal_id, service
    FROM stored.bills
    SEMI JOIN (FROM stored.calculations WHERE run_id >= coalesce(getvariable('since_run'), 0)) USING (point_id)
    WHERE kind <> 'forecast' AND is_older IS NOT TRUE
),
corrected AS (SELECT corrects AS invoice FROM theirs WHERE corrects NOTNULL)
SELECT * FROM (
    SELECT * EXCLUDE (bill_id, corrects), false AS is_corrected FROM theirs ANTI JOIN corrected USING (invoice)
    UNION ALL
    SELECT invoice, first(number ORDER BY bill_id), sum(net),
        unnest(arg_max(struct_pack(point_id, point, customer, covered_from, covered_to, kwh, estimate_method, run_id, proposal_id, service), bill_id)),
        true
    FROM theirs SEMI JOIN corrected USING (invoice)
    GROUP BY invoice
)
WHERE covered_from NOTNULL;

-- Those of them that are new or newly corrected. One whose correction a person has dismissed is known to differ from its inputs.
CREATE VIEW audit.invoices AS
FROM audit.all_invoices ANTI JOIN (FROM stored.unbilled WHERE kind = 'dismissed') u ON u.bill_id = invoice
WHERE run_id >= coalesce(getvariable('since_run'), 0);

-- Their lines, with their corrections added in.
CREATE VIEW audit.lines AS
SELECT invoice, number, point, month, component, variant, tariff, zone, unit_price, vat_rate, quantity, l.net,
    date_from, date_to, determinant, rate, rate_unit, rate_source, tariff_group
FROM stored.bill_lines l JOIN audit.invoices ON invoice = bill_id AND NOT is_corrected
UNION ALL
SELECT invoice, i.number, i.point, month, component, variant, tariff, zone, unit_price, vat_rate,
    sum(quantity)::DECIMAL(18, 6), sum(l.net)::DECIMAL(18, 2),
    unnest(arg_max(struct_pack(date_from, date_to, determinant, rate, rate_unit, rate_source, tariff_group), bill_id))
FROM stored.bill_lines l
JOIN (
    SELECT bill_id, invoice, number, i.point
    FROM stored.calculations b JOIN audit.invoices i ON invoice = coalesce(b.corrects, bill_id) AND is_corrected
) i USING (bill_id)
GROUP BY invoice, i.number, i.point, month, component, variant, tariff, zone, unit_price, vat_rate
HAVING sum(quantity) <> 0 OR sum(l.net) <> 0;

-- Their days under each row of their contracts.
CREATE VIEW audit.supplied AS
SELECT invoice, point_id, kind, distribution_tariff, sale_tariff, 1 + coalesce(loss_pct::DECIMAL(9, 6), 0) * 0.01 AS gain,
    source_point_id, share_pct, collective,
    greatest(covered_from, valid_from) AS date_from, least(covered_to, valid_to) AS date_to
FROM audit.invoices JOIN stored.contracts USING (point_id)
WHERE date_from <= date_to;
