-- A charge with hours of its own bills what the meter shows in each of their zones. Left out are prosumers, main meters,
-- our own estimates, and periods that lack intervals.
SET VARIABLE suspects = (SELECT list(DISTINCT own_zones) FILTER (own_zones NOTNULL) FROM audit.calendar);

WITH hours AS (
    SELECT own_zones, unnest(regexp_extract(line, '(.*)/(.*)/(.*)', ['tariff', 'component', 'zone']))
    FROM unnest(getvariable('suspects')::VARCHAR[]) t(own_zones), unnest(string_split(own_zones, chr(10))) u(line)
),
billed AS (
    SELECT invoice, tariff, component, zone, sum(quantity) AS quantity, min(date_from) AS since, max(date_to) AS until
    FROM audit.lines SEMI JOIN hours USING (tariff, component)
    WHERE zone <> 'all' AND determinant = 'kwh'
    GROUP BY ALL
),
metered AS (
    SELECT invoice, tariff, component, h.zone, sum(dwh::DECIMAL(20, 0) * 0.0001 * gain)::DECIMAL(24, 4) AS kwh
    FROM (SELECT invoice, tariff, component, min(since) AS since, max(until) AS until FROM billed GROUP BY ALL)
    JOIN audit.supplied s USING (invoice)
    JOIN audit.blocks b ON b.point_id = s.point_id AND first_day BETWEEN greatest(date_from, since) AND least(date_to, until)
    JOIN hours h USING (own_zones, tariff, component)
    GROUP BY ALL
)
SELECT point, format('{} bills {} kWh of {} in its zone {}, and the meter shows {}', number, coalesce(quantity, 0), component, zone,
    coalesce(m.kwh, 0)) AS finding
FROM metered m FULL JOIN billed USING (invoice, tariff, component, zone)
JOIN (FROM audit.invoices WHERE coalesce(estimate_method, 'operator') = 'operator') i USING (invoice)
SEMI JOIN metered USING (invoice)
ANTI JOIN (FROM audit.supplied WHERE kind <> 'consumer') USING (invoice)
ANTI JOIN stored.contracts c ON c.parent_point_id = i.point_id
ANTI JOIN (FROM stored.unbilled WHERE kind = 'limit') u ON u.bill_id = invoice
WHERE abs(coalesce(quantity, 0) - coalesce(m.kwh, 0)) > if(quantity = round(quantity), 1.5, 0.001)
