-- Lines add up to bills, and VAT is the rate's share of the net.
WITH lines AS (
    SELECT bill_id, vat_rate, sum(net) AS net, count(*) AS lines, bool_or(vat_per_line) AS is_per_line
    FROM stored.bill_lines GROUP BY ALL
),
rates AS (
    SELECT bill_id, sum(l.net) AS lines_net, sum(v.vat) AS rates_vat,
        bool_and(coalesce(l.net, 0) = coalesce(v.net, 0)) AS nets_agree,
        bool_and(v.vat = round(v.net::DECIMAL(38, 2) * vat_rate, 2)) AS vat_is_exact,
        -- Rounding by line, or the difference of two rounded amounts, may be off by half a grosz each time.
        bool_and(abs(v.vat - v.net::DECIMAL(38, 2) * vat_rate) <= 0.01 * (coalesce(lines, 0) + 1)) AS vat_is_near,
        bool_or(is_per_line) AS is_per_line
    FROM lines l FULL JOIN stored.bill_vat v USING (bill_id, vat_rate)
    GROUP BY ALL
)
SELECT point, number || CASE
    WHEN net <> coalesce(lines_net, 0) THEN format(' has a net of {}, and its lines add up to {}', net, coalesce(lines_net, 0))
    WHEN vat <> coalesce(rates_vat, 0) OR NOT nets_agree THEN ' does not agree with its VAT table'
    WHEN gross <> net + vat THEN format(' has a gross of {}, and its net and VAT add up to {}', gross, net + vat)
    WHEN is_older THEN NULL
    WHEN NOT if(kind = 'invoice' AND NOT is_per_line AND invoice_group ISNULL, vat_is_exact, vat_is_near) THEN ' has a VAT that its rates do not give'
    END AS finding
FROM audit.new_bills LEFT JOIN rates USING (bill_id)
WHERE kind <> 'forecast' AND finding NOTNULL
