-- Energy, revenue and mean price by group and zone, against as many months just before.
-- `change` is `by_volume` + `by_price` + `by_corrections`. The first two compare the invoices as they were first issued,
-- charge by charge: `by_volume` is what the change in a charge's kWh, months or kW is worth at its earlier mean price.
SET VARIABLE supplied_from = (getvariable('first_day')
    - to_months(date_diff('month', getvariable('first_day'), getvariable('last_day') + 1)::INTEGER))::DATE;
WITH months AS (
    SELECT *, month >= getvariable('first_day') AS is_now FROM stored.supplied
    WHERE month BETWEEN getvariable('supplied_from') AND getvariable('last_day')
),
charges AS (
    SELECT coalesce("group", 'services') AS "group", zone, component, unit,
        sum(if(is_now, kwh, 0)) AS now_kwh, sum(if(is_now, net, 0)) AS now_net,
        sum(if(is_now, 0, kwh)) AS earlier_kwh, sum(if(is_now, 0, net)) AS earlier_net,
        sum(if(is_now AND NOT is_correction, quantity, 0)) AS invoiced_quantity,
        sum(if(is_now AND NOT is_correction, net, 0)) AS invoiced_net,
        sum(if(is_now OR is_correction, 0, quantity)) AS quantity_before,
        sum(if(is_now OR is_correction, 0, net)) AS invoiced_before
    FROM months GROUP BY ALL
),
split AS (
    SELECT *, invoiced_net - invoiced_before AS invoiced_change,
        if(
            invoiced_quantity <> 0 AND quantity_before <> 0,
            ((invoiced_quantity - quantity_before) * (invoiced_before / quantity_before))::DECIMAL(18, 2),
            invoiced_change  -- a charge that came or went
        ) AS volume
    FROM charges
)
SELECT "group", zone, sum(now_kwh)::DECIMAL(18, 6) AS kwh, sum(now_net)::DECIMAL(18, 2) AS net,
    (sum(now_net) / nullif(sum(now_kwh), 0))::DECIMAL(18, 4) AS pln_per_kwh,
    sum(earlier_kwh)::DECIMAL(18, 6) AS kwh_before, sum(earlier_net)::DECIMAL(18, 2) AS net_before,
    sum(now_net - earlier_net)::DECIMAL(18, 2) AS change,
    sum(volume)::DECIMAL(18, 2) AS by_volume,
    sum(invoiced_change - volume)::DECIMAL(18, 2) AS by_price,
    sum(now_net - earlier_net - invoiced_change)::DECIMAL(18, 2) AS by_corrections
FROM split
GROUP BY "group", zone
ORDER BY "group", zone
