-- A prosumer with a share in another point's generation is billed what is left in each hour. The share comes off the
-- energy; off the network's charge too only for a collective prosumer (Renewables Act, art. 4(4c)).
SET VARIABLE suspects = (
    SELECT list(DISTINCT id) FROM (SELECT unnest([point_id, source_point_id]) AS id FROM stored.contracts WHERE source_point_id NOTNULL)
);

WITH shares AS (
    FROM audit.supplied SEMI JOIN (FROM audit.invoices WHERE coalesce(estimate_method, 'operator') = 'operator') USING (invoice)
    QUALIFY bool_and(source_point_id NOTNULL AND gain = 1) OVER (PARTITION BY invoice)
),
hours AS (
    SELECT point_id, epoch_us(start) // 3600000000 AS hour, timezone('Europe/Warsaw', min(start))::DATE AS day,
        coalesce(sum(import_dwh), 0) AS taken, coalesce(sum(export_dwh), 0) AS fed
    FROM stored.live_readings
    WHERE point_id IN getvariable('suspects')::INTEGER[]
        AND start >= coalesce(getvariable('since')::TIMESTAMPTZ, '-infinity')
    GROUP BY point_id, hour
),
-- A source that is a prosumer itself is balanced first.
generation AS (
    SELECT point_id AS source_point_id, hour, greatest(fed - if(EXISTS (
        FROM stored.contracts c WHERE c.point_id = h.point_id AND kind = 'prosumer' AND day BETWEEN valid_from AND coalesce(valid_to, day)
    ), taken, 0), 0) AS generated
    FROM hours h SEMI JOIN shares ON source_point_id = h.point_id
),
metered AS (
    SELECT invoice, component, sum(greatest(
        taken - fed - if(component = 'energy' OR collective, generated * share_pct::DOUBLE / 100, 0), 0)) / 10000 AS kwh
    FROM shares s JOIN hours h ON h.point_id = s.point_id AND day BETWEEN date_from AND date_to
    JOIN generation USING (source_point_id, hour), unnest(['energy', 'network_variable']) charges(component)
    GROUP BY ALL
),
billed AS (
    SELECT invoice, number, point, component, sum(quantity) AS quantity, count(*) AS lines
    FROM audit.lines GROUP BY ALL
)
SELECT point, format('{} bills {} kWh of {}, and the meter less its share shows {:.3f}', number, quantity, component, kwh) AS finding
FROM billed JOIN metered USING (invoice, component)
WHERE abs(quantity - kwh) > if(quantity = round(quantity), 0.5 * greatest(3, lines), 0.001)
