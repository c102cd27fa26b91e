-- Electricity sold, by month of supply and by whether it bears excise. `net` is the excise, which is part of the price.
WITH sold AS (
    SELECT *, CASE WHEN component = 'energy_resale' THEN 'resale' WHEN excise THEN 'final buyer' ELSE 'exempt' END AS basis
    FROM stored.supplied
    WHERE component IN ('energy', 'energy_resale', 'offset_excise') AND unit = 'kWh'
        AND month BETWEEN getvariable('first_day') AND getvariable('last_day')
),
rated AS (
    SELECT month, basis, point, quantity, if(basis = 'final buyer', (
        -- A workspace's own rate goes before a built-in one. Households, the groups G, had a rate of their own in 2022.
        SELECT arg_min(if(r.unit = 'zł/kWh', r.rate * 1000, r.rate), r.is_built_in) FROM rates r
        WHERE r.component = 'excise' AND r.tariff = 'national'
            AND date_from BETWEEN r.valid_from AND coalesce(r.valid_to, date_from)
            AND coalesce(r."when", '') NOT LIKE '%commodity=gas%'
            AND coalesce(r."when", '') NOT LIKE if(tariff_group LIKE 'G%', '%household=no%', '%household=yes%')
    ), 0)::DECIMAL(18, 2) AS pln_per_mwh
    FROM sold
)
SELECT month, basis, pln_per_mwh, count(DISTINCT point) AS points, sum(quantity)::DECIMAL(18, 6) AS kwh,
    round(sum(quantity) * pln_per_mwh * 0.001, 2)::DECIMAL(18, 2) AS net
FROM rated
GROUP BY month, basis, pln_per_mwh
HAVING sum(quantity) <> 0
ORDER BY month, basis, pln_per_mwh
