-- The audits' one pass over the readings. It works their zones out afresh, and uses no sum that ingest has kept.
-- `audit.months` and `audit.stored_imports` are made from the manifest, in flows/warehouse/queries/audit_scope.py.

-- The days to look through: in a night those of its invoices, and otherwise all.
CREATE VIEW audit.days AS
SELECT point_id, DATE '1900-01-01' AS date_from, DATE '2999-12-31' AS date_to FROM stored.points
WHERE getvariable('since_run') ISNULL
UNION ALL
SELECT point_id, min(covered_from), max(covered_to) FROM audit.invoices
WHERE getvariable('since_run') NOTNULL AND service ISNULL GROUP BY point_id;

-- Each point's months, cut into stretches wherever an invoice, a contract or a schedule starts or ends.
-- Points whose stretches are alike share a `layout`.
CREATE VIEW audit.layouts AS
WITH cuts AS (
    SELECT point_id, unnest([date_from, date_to + 1]) AS day FROM audit.supplied
    UNION ALL SELECT point_id, unnest([first_day, end_day]) FROM stored.zoning
),
firsts AS (
    SELECT point_id, month_no, month AS day FROM audit.days, audit.months WHERE month BETWEEN date_from AND date_to
    UNION ALL
    SELECT DISTINCT point_id, month_no, day
    FROM cuts JOIN audit.months ON month = date_trunc('month', day) SEMI JOIN audit.days USING (point_id)
    WHERE day <> month
),
stretches AS (
    SELECT f.point_id, month_no, list_sort(list(struct_pack(day, schedule, is_winter))) AS stretches
    FROM firsts f LEFT JOIN stored.zoning z ON z.point_id = f.point_id AND day >= first_day AND day < end_day
    GROUP BY ALL
)
SELECT point_id, month_no, stretches, layout FROM stretches JOIN (
    SELECT *, row_number() OVER ()::INTEGER AS layout FROM (SELECT DISTINCT month_no, stretches FROM stretches)
) USING (month_no, stretches);

-- Each hour of each layout. Hours of one stretch and the same zones share a `block`.
CREATE VIEW audit.calendar AS
WITH hours AS (
    SELECT *, first_hour + hour AS epoch_hour, make_timestamp(epoch_hour * 3600000000) AS utc,
        timezone('Europe/Warsaw', timezone('UTC', utc)) AS wall
    FROM audit.months, range(745) t(hour)
    WHERE date_trunc('month', wall) = month
),
stretches AS (
    SELECT *, lead(day, 1, DATE '2999-12-31') OVER (PARTITION BY layout ORDER BY day) AS end_day
    FROM (SELECT layout, month_no, unnest(stretches, recursive := true) FROM (SELECT DISTINCT ON (layout) * FROM audit.layouts))
),
clocked AS (
    SELECT *, if(is_winter, utc + INTERVAL 1 HOUR, wall) AS clock FROM stretches JOIN hours USING (month_no)
    WHERE wall::DATE >= day AND wall::DATE < end_day
),
zoned AS (
    SELECT layout * 768 + c.hour AS slot, month, c.day AS first_day,
        1::UBIGINT << (epoch_hour // 24 - first_hour // 24)::UBIGINT AS utc_day_bit,
        if(starts_with(s.zone, 'by signal: '), d.signalled, s.zone) AS zone,
        if(starts_with(s.sale_zone, 'by signal: '), e.signalled, s.sale_zone) AS sale_zone, o.own_zones
    FROM clocked c
    LEFT JOIN stored.holidays h ON h.day = clock::DATE
    LEFT JOIN stored.schedules s ON s.schedule = c.schedule
        AND s.cell = (month(clock) - 1) * 192 + if(h.day ISNULL, isodow(clock) - 1, 7) * 24 + hour(clock)
    LEFT JOIN stored.holidays w ON w.day = wall::DATE
    LEFT JOIN stored.schedules o ON o.schedule = c.schedule
        AND o.cell = (month(wall) - 1) * 192 + if(w.day ISNULL, isodow(wall) - 1, 7) * 24 + hour(wall)
    LEFT JOIN stored.signalled_zones d ON d.signal = s.zone AND d.hour = epoch_hour
    LEFT JOIN stored.signalled_zones e ON e.signal = s.sale_zone AND e.hour = epoch_hour
)
SELECT *, dense_rank() OVER (ORDER BY first_day, zone, sale_zone, own_zones)::INTEGER AS block FROM zoned;

-- Each point's import in each block. Readings that have given way are repeated with a `sign` of -1, so sums are right.
-- `highest_dwh` and the masks count every copy. The masks have a bit for each UTC day of the month.
CREATE VIEW audit.blocks AS
WITH places AS (
    SELECT (point_id + month_no * getvariable('ids')::BIGINT)::INTEGER AS place, layout * 768 - first_hour AS first_slot
    FROM audit.layouts JOIN audit.months USING (month_no)
),
slots AS (SELECT slot, block, utc_day_bit, utc_day_bit << 32 AS zero_bit FROM audit.calendar),
sums AS (
    SELECT point_id, block, minutes, sign, count(*) AS readings, sum(import_dwh) AS dwh, max(import_dwh) AS highest_dwh,
        bit_or(if(import_dwh = 0, zero_bit, utc_day_bit)) AS mask
    FROM audit.stored_imports JOIN places USING (place) JOIN slots ON slot = first_slot + epoch_hour
    GROUP BY ALL
)
SELECT point_id, month, first_day, zone, sale_zone, own_zones, minutes, sign, sign * readings AS readings, sign * dwh::BIGINT AS dwh,
    highest_dwh, mask & 4294967295::UBIGINT AS days_with_use, mask >> 32 AS days_with_zero
FROM sums
JOIN (SELECT DISTINCT block, month, first_day, zone, sale_zone, own_zones FROM audit.calendar) USING (block)
JOIN audit.days USING (point_id)
WHERE first_day BETWEEN date_from AND date_to;

-- The live readings of the few points that the variable `suspects` lists, for a closer look.
CREATE VIEW audit.suspect_readings AS
SELECT point_id, point, start, minutes, import_dwh * 0.0001::DOUBLE AS import_kwh
FROM stored.live_readings JOIN audit.days USING (point_id) JOIN stored.points USING (point_id)
WHERE point_id IN getvariable('suspects')::INTEGER[] AND import_dwh NOTNULL
    AND timezone('Europe/Warsaw', start)::DATE BETWEEN date_from AND date_to;
