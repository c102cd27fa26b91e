-- Metered kWh equal billed kWh: in all, and in each zone of each tariff. The zones are worked out here afresh.
-- Left out are gas, meters that are read by index, our own estimates, and what a tariff's limit holds back.
WITH invoices AS (
    FROM audit.invoices
    ANTI JOIN (FROM unbilled WHERE kind = 'limit') u ON u.bill_id = invoice
    WHERE coalesce(estimate_method, 'operator') = 'operator'
),
supplied AS (
    SELECT invoice, i.point, kind, distribution_tariff, sale_tariff,
        greatest(covered_from, valid_from) AS date_from, least(covered_to, valid_to) AS date_to
    FROM invoices i JOIN contracts c ON c.point = i.point
    WHERE date_from <= date_to
),
-- So that a reading meets its own month's invoices, and not all of its point's.
supplied_months AS (
    SELECT *, unnest(generate_series(year(date_from) * 12 + month(date_from), year(date_to) * 12 + month(date_to))) AS month
    FROM supplied
),
zoned AS (
    SELECT invoice, kind, distribution_tariff, sale_tariff, zone, sale_zone, sum(import_kwh) AS kwh, sum(minutes) AS minutes
    FROM audit.intervals r
    JOIN supplied_months s ON s.point = r.point AND month = year(local_date) * 12 + month(local_date)
        AND local_date BETWEEN date_from AND date_to
    WHERE import_kwh NOTNULL
    GROUP BY ALL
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
    SELECT invoice, coalesce(sum(import_kwh) FILTER (zone <> 'all'), sum(import_kwh)) AS kwh
    FROM invoices i JOIN totals t ON t.point = i.point AND period_start = covered_from AND period_end = covered_to
    GROUP BY ALL
),
metered AS (
    SELECT invoice, tariff, zone, sum(kwh) AS kwh
    FROM (
        SELECT invoice, kind, distribution_tariff AS tariff, zone, kwh FROM zoned
        UNION ALL SELECT invoice, kind, sale_tariff, sale_zone, kwh FROM zoned
    ) SEMI JOIN by_intervals USING (invoice)
    -- Prosumers, stores and sirens pay for something other than their import.
    ANTI JOIN (FROM supplied WHERE kind <> 'consumer') USING (invoice)
    GROUP BY ALL
),
billed AS (
    SELECT invoice, tariff, zone, sum(quantity) AS kwh
    FROM audit.lines WHERE component IN ('network_variable', 'energy', 'energy_resale')
    GROUP BY ALL
),
-- One rate for all zones makes one line.
tariffs AS (SELECT invoice, tariff, bool_or(zone = 'all') AS is_whole FROM billed GROUP BY ALL),
pairs AS (
    SELECT invoice, 'in all' AS what, coalesce(v.kwh, t.kwh) AS metered, i.kwh AS billed
    FROM invoices i LEFT JOIN by_intervals v USING (invoice) LEFT JOIN by_totals t USING (invoice)
    UNION ALL
    SELECT invoice, 'under ' || tariff || if(is_whole, '', ' in zone ' || zone) AS what,
        sum(m.kwh), coalesce(sum(b.kwh), 0)
    FROM metered m FULL JOIN billed b USING (invoice, tariff, zone) JOIN tariffs USING (invoice, tariff)
    GROUP BY invoice, what
)
SELECT point, format('{} bills {} kWh {}, and the meter shows {}', number, billed, what, metered) AS finding
FROM pairs JOIN invoices USING (invoice)
-- A seller who bills whole kWh may be off by a half in each of three zones.
WHERE abs(billed - metered) > if(billed = round(billed), 1.5, 0.0001)
