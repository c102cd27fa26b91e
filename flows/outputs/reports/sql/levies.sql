-- The fees that a distributor collects and passes on, by month of supply and rate, with what they were charged on.
SET VARIABLE supplied_from = getvariable('first_day');
SELECT month, component AS levy, rate::DECIMAL(18, 6) AS rate, rate_unit, count(DISTINCT point) AS points,
    sum(quantity)::DECIMAL(18, 6) AS quantity, unit,
    if(unit = 'kWh', sum(quantity), NULL)::DECIMAL(18, 6) AS kwh, sum(net)::DECIMAL(18, 2) AS net
FROM stored.supplied
WHERE component IN ('oze', 'cogeneration', 'capacity', 'quality')
    AND month BETWEEN getvariable('first_day') AND getvariable('last_day')
GROUP BY month, component, rate, rate_unit, unit
HAVING sum(quantity) <> 0 OR sum(net) <> 0
ORDER BY month, levy, unit, rate
