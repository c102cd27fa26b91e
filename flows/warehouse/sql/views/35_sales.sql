-- The bills that are sales, each with what it adds to its invoice's kWh, and with the terms of its latest correction.
-- A report sets the variable `supplied_from`, which leaves out the invoices that have nothing from that day on.
CREATE VIEW stored.sold_bills AS
SELECT bill_id, point, customer, period_start, period_end, kind = 'correction' AS is_correction,
    coalesce(corrects, bill_id) AS invoice,
    last_value("group") OVER whole AS "group",
    last_value(excise) OVER whole AS excise,
    coalesce(kwh, 0) - coalesce(lag(kwh) OVER history, 0) AS added_kwh
FROM stored.calculations
WHERE kind <> 'forecast' AND (getvariable('supplied_from') ISNULL OR coalesce(corrects, bill_id) IN (
    SELECT coalesce(corrects, bill_id) FROM stored.calculations
    WHERE period_end >= getvariable('supplied_from')::DATE
        OR bill_id IN (SELECT bill_id FROM stored.bill_lines WHERE date_to >= getvariable('supplied_from')::DATE)
))
WINDOW history AS (PARTITION BY point, coalesce(corrects, bill_id) ORDER BY bill_id),
    whole AS (history ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
QUALIFY is_older IS NOT TRUE OR is_correction;

-- The excise on electricity on each day. A workspace's own rate goes before a built-in one, and in 2022 households,
-- the groups G, had a rate of their own.
CREATE VIEW stored.excise_rates AS
SELECT day::DATE AS day, is_household, arg_min(if(unit = 'zł/kWh', rate * 1000, rate), is_built_in)::DECIMAL(18, 2) AS pln_per_mwh
FROM rates, unnest(generate_series(greatest(valid_from, DATE '2009-01-01'), least(valid_to, DATE '2060-12-31'), INTERVAL 1 DAY)) days(day),
    unnest([true, false]) kinds(is_household)
WHERE component = 'excise' AND tariff = 'national' AND coalesce("when", '') NOT LIKE '%commodity=gas%'
    AND coalesce("when", '') NOT LIKE if(is_household, '%household=no%', '%household=yes%')
GROUP BY ALL;

-- Where a contract's `excise` changed within a period: the kWh that bear it against the bill's own `excise`, or below
-- zero do not. A correction restates them, so here it also takes back those of the bill before it.
CREATE VIEW stored.excise_changes AS
WITH told AS MATERIALIZED (
    SELECT bill_id, coalesce(corrects, bill_id) AS invoice, point, "group", date_from, value AS kwh
    FROM stored.bill_facts JOIN stored.calculations USING (bill_id)
    WHERE fact = 'excise_change_kwh' AND kind <> 'forecast'
)
SELECT bill_id, point, "group", date_from, kwh FROM told
UNION ALL
SELECT next.bill_id, told.point, told."group", date_from, -told.kwh
FROM told ASOF JOIN stored.calculations next ON next.corrects = invoice AND told.bill_id < next.bill_id;

-- Their lines. Most charges are by the kWh, so only one of them may count it: the seller's for energy or the
-- distributor's for the network, whichever has more zones. What it leaves out, such as a prosumer's offset, is added
-- as a line with no component.
CREATE VIEW stored.sold_lines AS
WITH bills AS MATERIALIZED (FROM stored.sold_bills),
lines AS NOT MATERIALIZED (  -- they are read twice, since years of them would not fit in memory
    SELECT bill_id, component, zone, date_from, date_to, quantity, unit, rate, rate_unit, tariff, tariff_group, net,
        unit = 'kWh' AND component IN ('energy', 'energy_resale', 'gas') AS is_sale,
        unit = 'kWh' AND component = 'network_variable' AS is_network
    FROM stored.bill_lines
),
zones AS MATERIALIZED (
    SELECT bill_id, invoice, is_sale, zone, sum(quantity) AS kwh
    FROM lines JOIN bills USING (bill_id) WHERE is_sale OR is_network GROUP BY ALL
),
counting AS MATERIALIZED (
    SELECT invoice, count(zone) FILTER (is_sale) > count(zone) FILTER (NOT is_sale) AS by_sale
    FROM (SELECT DISTINCT invoice, is_sale, zone FROM zones) GROUP BY invoice
),
counted AS (SELECT bill_id, sum(kwh) AS kwh FROM zones JOIN counting USING (invoice) WHERE is_sale = by_sale GROUP BY bill_id)
SELECT * EXCLUDE (is_sale, is_network, by_sale), if(if(by_sale, is_sale, is_network), quantity, 0) AS kwh
FROM lines JOIN (FROM bills LEFT JOIN counting USING (invoice)) USING (bill_id)
UNION ALL BY NAME
SELECT b.*, 'all' AS zone, period_start AS date_from, period_end AS date_to, added_kwh - coalesce(c.kwh, 0) AS kwh
FROM bills b LEFT JOIN counted c USING (bill_id)
WHERE added_kwh <> coalesce(c.kwh, 0);

-- The same by month of supply. A line that runs over several is shared by days, and its shares add up to it exactly.
CREATE VIEW stored.supplied AS
WITH months AS (
    SELECT *, unnest(generate_series(date_trunc('month', date_from), date_to, INTERVAL 1 MONTH))::DATE AS month
    FROM stored.sold_lines
),
shares AS (
    SELECT *, (greatest(month, date_from) - date_from) / (date_to - date_from + 1) AS before,
        (least(last_day(month), date_to) - date_from + 1) / (date_to - date_from + 1) AS through
    FROM months
)
SELECT month, point, customer, "group", excise, is_correction, component, zone, unit, rate, rate_unit, tariff, tariff_group,
    greatest(month, date_from) AS date_from,
    if(through = 1, kwh, (kwh * through)::DECIMAL(18, 3)) - (kwh * before)::DECIMAL(18, 3) AS kwh,
    if(through = 1, quantity, (quantity * through)::DECIMAL(18, 3)) - (quantity * before)::DECIMAL(18, 3) AS quantity,
    coalesce(if(through = 1, net, (net * through)::DECIMAL(18, 2)) - (net * before)::DECIMAL(18, 2), 0) AS net
FROM shares;

-- Energy and revenue in the month of supply, with corrections included. Each kWh counts once.
CREATE VIEW sales AS
SELECT
    month,     -- its first day; a period between two readings is shared among its months by days
    point,     -- the delivery point
    customer,  -- the buyer's id
    "group",   -- the tariff group at the period's end; null for a service
    zone,      -- all, for charges and energy that have no zone
    sum(kwh)::DECIMAL(18, 6) AS kwh,  -- taken from the grid
    sum(net)::DECIMAL(18, 2) AS net   -- all charges, in zł
FROM stored.supplied
GROUP BY month, point, customer, "group", zone
HAVING sum(kwh) <> 0 OR sum(net) <> 0;

-- How much of each contracted day an interval meter has sent, from its first month to the latest reading of any meter.
CREATE VIEW completeness AS
WITH sent AS (
    SELECT point, m3 NOTNULL AS is_gas,
        (timezone('Europe/Warsaw', start) - if(m3 NOTNULL, INTERVAL 6 HOURS, INTERVAL 0 HOURS))::DATE AS day,
        sum(minutes) AS minutes, sum(if(is_estimated, minutes, 0)) AS estimated
    FROM readings WHERE coalesce(import_kwh, m3) NOTNULL
    GROUP BY ALL
),
meters AS (
    SELECT point, date_trunc('month', min(day))::DATE AS first_day,
        if(bool_or(is_gas), INTERVAL 6 HOURS, INTERVAL 0 HOURS) AS day_starts
    FROM sent GROUP BY point
),
days AS (
    SELECT DISTINCT point, day_starts, unnest(generate_series(
        greatest(valid_from, first_day),
        least(valid_to, (SELECT timezone('Europe/Warsaw', max(last_start)) - day_starts FROM stored.sums)::DATE),
        INTERVAL 1 DAY
    ))::DATE AS day
    FROM stored.contracts JOIN meters USING (point)
),
due AS (
    SELECT point, day,
        (epoch(timezone('Europe/Warsaw', day + 1 + day_starts)) - epoch(timezone('Europe/Warsaw', day + day_starts))) // 60 AS due
    FROM days
)
SELECT
    point,  -- the delivery point
    day,    -- in Polish time; a gas day starts at 06:00
    due::INTEGER AS expected_minutes,                        -- 1,440, and an hour less or more at a clock change
    coalesce(minutes, 0)::INTEGER AS minutes,                -- that have a reading
    coalesce(estimated, 0)::INTEGER AS estimated_minutes,    -- of those, the operator's estimates
    (due - coalesce(minutes, 0))::INTEGER AS missing_minutes  -- that have none
FROM due LEFT JOIN sent USING (point, day);
