-- Each point's months in a network, and the energy of those days: by its intervals, else as billed, else by its totals.
CREATE VIEW stored.network_months AS
WITH members AS (
    SELECT network, point, kind = 'balance' AS is_balance, valid_from, coalesce(valid_to, DATE '2999-12-31') AS valid_to
    FROM stored.contracts WHERE network NOTNULL AND parent_point ISNULL  -- a sub-meter's energy is in its main meter's
),
read AS (
    SELECT network, r.point, date_trunc('month', day)::DATE AS month,
        sum(import_kwh) AS import_kwh, sum(export_kwh) AS export_kwh, sum(minutes) FILTER (import_kwh NOTNULL) AS minutes
    FROM (SELECT *, timezone('Europe/Warsaw', start)::DATE AS day FROM main.readings) r
    JOIN members m ON m.point = r.point AND day BETWEEN valid_from AND valid_to
    GROUP BY ALL
),
by_days AS (
    SELECT network, t.point, date_trunc('month', day)::DATE AS month,
        sum(import_kwh / (period_end - period_start + 1))::DECIMAL(18, 4) AS import_kwh,
        sum(export_kwh / (period_end - period_start + 1))::DECIMAL(18, 4) AS export_kwh
    FROM (SELECT *, unnest(generate_series(period_start, period_end, INTERVAL 1 DAY))::DATE AS day FROM main.totals) t
    JOIN members m ON m.point = t.point AND day BETWEEN valid_from AND valid_to
    GROUP BY ALL
),
billed AS (SELECT point, month, sum(kwh) AS import_kwh FROM sales SEMI JOIN members USING (point) GROUP BY ALL),
-- A network has the months for which one of its balance meters has sent something.
months AS (
    SELECT DISTINCT network, month FROM (FROM read UNION ALL BY NAME FROM by_days)
    SEMI JOIN (FROM members WHERE is_balance) USING (network, point)
),
due AS (
    SELECT network, point, month, bool_or(is_balance) AS is_balance, sum(date_diff('minute',
        timezone('Europe/Warsaw', greatest(month, valid_from)::TIMESTAMP),
        timezone('Europe/Warsaw', (least(last_day(month), valid_to) + 1)::TIMESTAMP)
    )) AS due_minutes
    FROM members JOIN months USING (network)
    WHERE valid_from <= last_day(month) AND valid_to >= month
    GROUP BY ALL
)
SELECT d.network, d.month, is_balance,
    coalesce(if(minutes >= due_minutes, r.import_kwh, b.import_kwh), t.import_kwh, r.import_kwh, 0) AS import_kwh,
    coalesce(r.export_kwh, t.export_kwh, 0) AS export_kwh,
    coalesce(minutes >= due_minutes, false) OR coalesce(b.import_kwh, t.import_kwh) NOTNULL AS is_known
FROM due d
LEFT JOIN read r ON r.network = d.network AND r.point = d.point AND r.month = d.month
LEFT JOIN by_days t ON t.network = d.network AND t.point = d.point AND t.month = d.month
LEFT JOIN billed b ON b.point = d.point AND b.month = d.month;

-- What entered each network of electricity through its balance meters, and what its points did not take.
CREATE VIEW losses AS
WITH sums AS (
    SELECT network, month,
        sum(if(is_balance, import_kwh - export_kwh, 0)) AS supplied, sum(if(is_balance, 0, export_kwh)) AS fed_in,
        sum(if(is_balance, 0, import_kwh)) AS delivered, count(*) FILTER (NOT is_known) AS unknown
    FROM stored.network_months GROUP BY ALL
)
SELECT
    network,  -- as contracts.csv names it
    month,    -- its first day
    supplied::DECIMAL(18, 4) AS supplied_kwh,    -- by its balance meters, less what flowed back through them
    fed_in::DECIMAL(18, 4) AS fed_in_kwh,        -- by its prosumers and stores
    delivered::DECIMAL(18, 4) AS delivered_kwh,  -- to its points
    (supplied + fed_in - delivered)::DECIMAL(18, 4) AS loss_kwh,  -- supplied_kwh + fed_in_kwh - delivered_kwh
    (100 * loss_kwh / nullif(supplied + fed_in, 0))::DECIMAL(18, 2) AS loss_pct,  -- of supplied_kwh + fed_in_kwh
    unknown AS incomplete_points  -- meters that lack data and a bill; while there are any, the loss is wrong
FROM sums;
