-- Each interval's values as they stand, in ten-thousandths. Most rows are whole and were sent once, and pass straight
-- through. The others are added up with the opposite of what has given way.
CREATE VIEW stored.live_readings AS
WITH amended AS NOT MATERIALIZED (
    SELECT *, 1 AS sign FROM stored.part_readings
    UNION ALL SELECT *, -1 FROM stored.replaced
),
copies AS NOT MATERIALIZED (
    SELECT *, 1 AS sign FROM stored.whole_readings SEMI JOIN amended USING (point_id, start)
    UNION ALL FROM amended
),
deliveries AS NOT MATERIALIZED (
    SELECT point_id, start, minutes, quality, file_id,
        CASE WHEN sum(sign) FILTER (import_dwh NOTNULL) > 0 THEN max(import_dwh) END AS import_dwh,
        CASE WHEN sum(sign) FILTER (export_dwh NOTNULL) > 0 THEN max(export_dwh) END AS export_dwh,
        CASE WHEN sum(sign) FILTER (inductive_dvarh NOTNULL) > 0 THEN max(inductive_dvarh) END AS inductive_dvarh,
        CASE WHEN sum(sign) FILTER (capacitive_dvarh NOTNULL) > 0 THEN max(capacitive_dvarh) END AS capacitive_dvarh,
        CASE WHEN sum(sign) FILTER (gas_dl NOTNULL) > 0 THEN max(gas_dl) END AS gas_dl
    FROM copies
    GROUP BY point_id, start, minutes, quality, file_id
)
SELECT * FROM stored.whole_readings ANTI JOIN amended USING (point_id, start)
UNION ALL
SELECT point_id, start, minutes, max(quality), max(file_id),
    max(import_dwh), max(export_dwh), max(inductive_dvarh), max(capacitive_dvarh), max(gas_dl)
FROM deliveries
WHERE coalesce(import_dwh, export_dwh, inductive_dvarh, capacitive_dvarh, gas_dl) NOTNULL
GROUP BY point_id, start, minutes;

-- The newest version of each interval reading. Null is a value that was not sent.
CREATE VIEW readings AS
SELECT
    point,                                                        -- the delivery point
    start,                                                        -- of the interval
    minutes,                                                      -- its length, 15 or 60
    import_dwh::DECIMAL(18, 0) * 0.0001 AS import_kwh,            -- taken from the grid
    export_dwh::DECIMAL(18, 0) * 0.0001 AS export_kwh,            -- fed into the grid
    inductive_dvarh::DECIMAL(18, 0) * 0.0001 AS inductive_kvarh,  -- reactive energy taken
    capacitive_dvarh::DECIMAL(18, 0) * 0.0001 AS capacitive_kvarh,  -- reactive energy fed in
    gas_dl::DECIMAL(18, 0) * 0.0001 AS m3,                        -- gas
    quality = 1 AS is_balanced,                                   -- the operator had netted import and export
    quality >= 2 AS is_estimated,                                 -- the operator's estimate
    file_id                                                       -- the part of a file that brought it; see files
FROM stored.live_readings JOIN stored.points USING (point_id);

-- The files whose readings count.
CREATE VIEW stored.live_file_ids AS
SELECT unnest(generate_series(file_id, last_file_id)) AS file_id FROM stored.files WHERE withdrawn_in ISNULL;

-- Each hour's zone under the schedules that follow a signal. Their cells hold its `signal`: "by signal: s1 s2".
CREATE VIEW stored.signalled_zones AS
SELECT signal, epoch_us(start) // 3600000000 AS hour, arg_max(zone, file_id) AS signalled
FROM stored.zone_signals SEMI JOIN stored.live_file_ids USING (file_id)
JOIN (
    SELECT DISTINCT signal FROM (SELECT unnest([zone, sale_zone]) AS signal FROM stored.schedules WHERE cell = 0)
    WHERE starts_with(signal, 'by signal: ')
) ON list_contains(string_split(signal, ' ')[3:], zone)
GROUP BY ALL;

-- Each reading with its zone under the point's contract. With no contract the zone is null.
CREATE VIEW intervals AS
WITH clocked AS NOT MATERIALIZED (
    SELECT r.*, schedule, timezone('Europe/Warsaw', start) AS wall,
        CASE WHEN is_winter THEN make_timestamp(epoch_us(start) + 3600000000) ELSE wall END AS clock
    FROM readings r
    LEFT JOIN stored.zoning z ON z.point = r.point AND start >= since AND start < until
)
SELECT
    point,                     -- the delivery point
    start,                     -- of the interval
    minutes,                   -- its length, 15 or 60
    wall::DATE AS local_date,  -- the day in Polish civil time
    if(starts_with(zone, 'by signal: '), d.signalled, zone) AS zone,  -- on the meter's clock: the distributor's, or with no distributor the seller's
    if(starts_with(sale_zone, 'by signal: '), e.signalled, sale_zone) AS sale_zone,  -- the seller's
    import_kwh,                -- taken from the grid
    export_kwh                 -- fed into the grid
FROM clocked c
LEFT JOIN stored.holidays h ON h.day = clock::DATE
LEFT JOIN stored.schedules s ON s.schedule = c.schedule
    AND s.cell = (month(clock) - 1) * 192 + if(h.day ISNULL, isodow(clock) - 1, 7) * 24 + hour(clock)
LEFT JOIN stored.signalled_zones d ON d.signal = zone AND d.hour = epoch_us(start) // 3600000000
LEFT JOIN stored.signalled_zones e ON e.signal = sale_zone AND e.hour = epoch_us(start) // 3600000000;

-- The kWh of interval meters per point, month and zone.
CREATE VIEW usage AS
SELECT
    point,                                           -- the delivery point
    date_trunc('month', local_date)::DATE AS month,  -- its first day
    zone,                                            -- as in intervals
    sum(import_kwh) AS import_kwh,                   -- taken from the grid
    sum(export_kwh) AS export_kwh                    -- fed into the grid
FROM intervals
WHERE coalesce(import_kwh, export_kwh) NOTNULL
GROUP BY ALL;

-- What meters without intervals have sent for each period and zone; of the same days twice, the newest, but a real one
-- before an estimate. A period is there either whole or by zones, so the rows add up.
CREATE VIEW totals AS
WITH sent AS (
    SELECT point_id, period_start, period_end, zone, file_id, series, value, file_id - quality * 2 ** 32 AS precedence,
        CASE WHEN zone = 'all' THEN 'whole' WHEN zone SIMILAR TO 't\d+' THEN 'numbered' ELSE 'named' END AS form
    FROM (
        FROM stored.totals SEMI JOIN stored.live_file_ids USING (file_id)
        QUALIFY version ISNULL OR version = max(version) OVER (PARTITION BY point_id, period_start)
    )
    UNPIVOT (value FOR series IN (import_dwh, export_dwh, gas_dl))
    QUALIFY row_number() OVER (PARTITION BY point_id, period_start, period_end, series, zone ORDER BY precedence DESC) = 1
),
reshaped AS (  -- only these few points need their rows compared in pairs
    SELECT point_id FROM (SELECT DISTINCT point_id, series, period_start, period_end, form FROM sent)
    QUALIFY period_start <= lag(period_end) OVER (PARTITION BY point_id, series ORDER BY period_start, period_end)
),
rivals AS (
    SELECT *, count(*) OVER (PARTITION BY point_id, period_start, period_end, series, form) AS zones
    FROM sent SEMI JOIN reshaped USING (point_id)
),
replaced AS (
    SELECT a.* FROM rivals a SEMI JOIN rivals b ON a.point_id = b.point_id AND a.series = b.series
        AND a.precedence < b.precedence AND a.period_start <= b.period_end AND b.period_start <= a.period_end
        AND (a.period_start <> b.period_start OR a.period_end <> b.period_end
            OR a.form <> b.form AND ('whole' IN (a.form, b.form) OR b.zones >= greatest(a.zones, 2)))
),
standing AS (FROM sent ANTI JOIN replaced USING (point_id, period_start, period_end, series, zone))
SELECT
    point,         -- the delivery point
    period_start,  -- the first day
    period_end,    -- the last day
    zone,          -- as the file names it
    max(value) FILTER (series = 'import_dwh')::DECIMAL(18, 0) * 0.0001 AS import_kwh,  -- taken from the grid
    max(value) FILTER (series = 'export_dwh')::DECIMAL(18, 0) * 0.0001 AS export_kwh,  -- fed into the grid
    max(value) FILTER (series = 'gas_dl')::DECIMAL(18, 0) * 0.0001 AS m3,              -- gas
    max(file_id) AS file_id                                                            -- see files
FROM standing JOIN stored.points USING (point_id)
GROUP BY ALL;

-- What each register showed, from files and from `reading`; of the same day twice, the newest, but a real one before an
-- estimate. Cancelled ones are gone.
CREATE VIEW indexes AS
WITH spelt AS (  -- a spreadsheet drops the leading zeros of a meter's number
    SELECT * REPLACE (arg_min(meter, (file_id, meter)) OVER (PARTITION BY point_id, ltrim(meter, '0')) AS meter)
    FROM stored.indexes SEMI JOIN stored.live_file_ids USING (file_id)
),
uncancelled AS (
    FROM spelt
    QUALIFY file_id > coalesce(max(file_id) FILTER (index ISNULL) OVER (PARTITION BY point_id, meter, read_on), 0)
),
unmoved AS (
    FROM uncancelled
    QUALIFY read_before ISNULL OR version = max(version) OVER (PARTITION BY point_id, meter, read_before)
),
standing AS (
    SELECT *, CASE series WHEN 'gas_dl' THEN 'm3' WHEN 'max_dw' THEN 'max_kw' WHEN 'peak_hour_dwh' THEN 'peak_hours'
        ELSE split_part(series, '_', 1) END AS counts
    FROM unmoved
    QUALIFY version ISNULL OR version = max(version) OVER (PARTITION BY point_id, meter, read_on, series, zone)
)
SELECT
    point,                                    -- the delivery point
    meter,                                    -- its serial number
    read_on AS read_at,                       -- the day; of a reading with a time, the day that starts nearest to it
    if(counts = 'import', zone, concat_ws(' ', counts, nullif(zone, 'all'))) AS register,  -- as day, export night or m3
    index::DECIMAL(18, 0) * 0.0001 AS index,  -- before the multiplier. It is a state, and does not add up
    read_by,                                  -- remote, on_site, customer or estimated, where that is known
    bool_and(coalesce(is_control, false)) OVER same AS is_control,  -- it is only kept, and ends no billing period
    file_id                                   -- see files, whose run has the actor
FROM standing JOIN stored.points USING (point_id)
WINDOW same AS (PARTITION BY point_id, meter, read_on, series, zone)
QUALIFY rank() OVER (same ORDER BY read_by IS NOT DISTINCT FROM 'estimated', file_id DESC) = 1;

-- Every series of prices. An hour replaces the quarters that were sent before it.
CREATE VIEW stored.price_series AS
SELECT coalesce(series, 'rce') AS series, start, minutes, pln_per_mwh
FROM stored.market_prices p SEMI JOIN stored.live_file_ids USING (file_id)
QUALIFY file_id = max(file_id) OVER (PARTITION BY p.series, start)
    AND file_id >= max(if(minutes = 60, file_id, 0)) OVER (PARTITION BY p.series, epoch_us(start) // 3600000000);

-- The market's price of energy (RCE); of the same interval twice, the newest.
CREATE VIEW market_prices AS
SELECT
    start,       -- of the interval
    minutes,     -- its length, 15 or 60
    pln_per_mwh  -- net
FROM stored.price_series
WHERE series = 'rce';
