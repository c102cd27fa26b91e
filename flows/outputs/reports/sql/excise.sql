-- Electricity sold, by month of supply and by whether it bears excise. `net` is the excise, which is part of the price.
SET VARIABLE supplied_from = getvariable('first_day');
WITH sold AS (
    SELECT month, point, quantity, date_from, tariff_group,
        CASE WHEN component = 'energy_resale' THEN 'resale' WHEN excise IS NOT FALSE THEN 'final buyer' ELSE 'exempt' END AS basis
    FROM stored.supplied
    WHERE component IN ('energy', 'energy_resale', 'offset_excise') AND unit = 'kWh'
    UNION ALL
    SELECT date_trunc('month', date_from)::DATE, point, unnest([kwh, -kwh]), date_from, "group", unnest(['final buyer', 'exempt'])
    FROM stored.excise_changes
),
rated AS (
    SELECT month, basis, point, quantity, if(basis = 'final buyer', pln_per_mwh, 0) AS pln_per_mwh
    FROM sold LEFT JOIN stored.excise_rates ON day = date_from AND is_household = starts_with(tariff_group, 'G')
    WHERE month BETWEEN getvariable('first_day') AND getvariable('last_day')
)
SELECT month, basis, pln_per_mwh, count(DISTINCT point) AS points, sum(quantity)::DECIMAL(18, 6) AS kwh,
    round(sum(quantity) * pln_per_mwh * 0.001, 2)::DECIMAL(18, 2) AS net
FROM rated
GROUP BY month, basis, pln_per_mwh
HAVING sum(quantity) <> 0
ORDER BY month, basis, pln_per_mwh
