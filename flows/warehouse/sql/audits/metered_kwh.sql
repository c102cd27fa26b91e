-- Metered kWh equal billed kWh: in all, and in each zone of each tariff. The zones are worked out here afresh.
-- Sub-meters are taken off, and losses added. Left out are gas, meters that are read by index, our own estimates, what a
-- tariff's limit holds back, and a main meter's zones. Its sum is checked where its sub-meters sent whole months of intervals.
WITH invoices AS (
    FROM audit.invoices
    ANTI JOIN (FROM stored.unbilled WHERE kind = 'limit') u ON u.bill_id = invoice
    WHERE coalesce(estimate_method, 'operator') = 'operator'
),
supplied AS (FROM audit.supplied SEMI JOIN invoices USING (invoice)),
behind AS (
    SELECT invoice, gain, c.point_id, greatest(date_from, valid_from) AS since, least(date_to, valid_to) AS until
    FROM supplied s JOIN stored.contracts c ON parent_point_id = s.point_id
    WHERE since <= until
),
-- From the monthly sums, since a sub-meter may lie outside this batch. Null where they do not tell.
taken_off AS (
    SELECT invoice, if(bool_and(is_whole), sum(kwh * gain), NULL) AS kwh
    FROM (
        SELECT invoice, gain, sum(taken)::DECIMAL(20, 0) * 0.0001 AS kwh,
            coalesce(sum(minutes), 0) * 60 = epoch(timezone('Europe/Warsaw', (until + 1)::TIMESTAMP))
                - epoch(timezone('Europe/Warsaw', since::TIMESTAMP)) AS is_whole
        FROM behind b
        LEFT JOIN stored.sums s ON s.point_id = b.point_id AND s.month >= since AND last_day(s.month) <= until
        GROUP BY invoice, gain, b.point_id, since, until
    )
    GROUP BY invoice
),
zoned AS (
    SELECT invoice, distribution_tariff, sale_tariff, zone, sale_zone, gain,
        sum(dwh)::DECIMAL(20, 0) * 0.0001 * gain AS kwh, sum(readings * minutes) AS minutes
    FROM audit.blocks b JOIN supplied s ON s.point_id = b.point_id AND first_day BETWEEN date_from AND date_to
    GROUP BY invoice, distribution_tariff, sale_tariff, zone, sale_zone, gain
),
-- With a gap in its intervals, a period was billed from totals.
by_intervals AS (
    SELECT invoice, kwh
    FROM (SELECT invoice, sum(kwh) AS kwh, sum(minutes) AS minutes FROM zoned GROUP BY ALL)
    JOIN (
        SELECT invoice, sum(epoch(timezone('Europe/Warsaw', (date_to + 1)::TIMESTAMP))
            - epoch(timezone('Europe/Warsaw', date_from::TIMESTAMP))) / 60 AS minutes
        FROM supplied GROUP BY ALL
    ) USING (invoice, minutes)
),
by_totals AS (
    SELECT invoice, coalesce(sum(import_kwh) FILTER (zone <> 'all'), sum(import_kwh))::DECIMAL(24, 4) * max(gain) AS kwh
    FROM invoices i JOIN totals t ON t.point = i.point AND period_start = covered_from AND period_end = covered_to
    JOIN (SELECT invoice, max(gain) AS gain FROM supplied GROUP BY ALL HAVING min(gain) = max(gain)) USING (invoice)
    GROUP BY ALL
),
-- A charge with hours of its own counts here as a whole.
own_hours AS (SELECT DISTINCT unnest(regexp_extract_all(own_zones, '(.*)/', 1)) AS charge FROM audit.calendar),
charged AS (
    SELECT invoice, tariff, zone, quantity, zone = 'all' OR (tariff || '/' || component) IN (FROM own_hours) AS is_whole
    FROM audit.lines WHERE component IN ('network_variable', 'energy', 'energy_resale')
),
-- Prosumers, stores and sirens pay for something other than their import.
plain AS (
    FROM zoned SEMI JOIN by_intervals USING (invoice)
    ANTI JOIN (FROM supplied WHERE kind <> 'consumer') USING (invoice)
    ANTI JOIN behind USING (invoice)
),
pairs AS (
    SELECT invoice, NULL AS tariff, NULL AS zone,
        coalesce(v.kwh, t.kwh) - if(o.invoice ISNULL, 0, o.kwh) AS metered, i.kwh AS billed
    FROM invoices i LEFT JOIN by_intervals v USING (invoice) LEFT JOIN by_totals t USING (invoice)
    LEFT JOIN taken_off o USING (invoice)
    UNION ALL
    SELECT invoice, tariff, if(is_whole, NULL, zone), sum(kwh), sum(quantity)
    FROM (
        SELECT invoice, distribution_tariff AS tariff, zone, kwh, 0 AS quantity FROM plain
        UNION ALL SELECT invoice, sale_tariff, sale_zone, kwh, 0 FROM plain
        UNION ALL SELECT invoice, tariff, zone, NULL, quantity FROM charged
    )
    -- One rate for all zones makes one line.
    JOIN (SELECT invoice, tariff, bool_or(is_whole) AS is_whole FROM charged GROUP BY ALL) USING (invoice, tariff)
    GROUP BY ALL
)
SELECT point, format('{} bills {} kWh {}, and the meter shows {}', number, billed,
    coalesce('under ' || tariff || coalesce(' in zone ' || zone, ''), 'in all'), metered::DECIMAL(24, 4)) AS finding
FROM (FROM pairs WHERE billed <> metered) JOIN invoices USING (invoice)
LEFT JOIN (SELECT invoice, count(DISTINCT zone) AS zones FROM zoned GROUP BY ALL) USING (invoice)
-- A seller who bills whole kWh may be off by a half in each zone.
WHERE abs(billed - metered) > if(billed = round(billed), 0.5 * greatest(3, zones), 0.0001)
