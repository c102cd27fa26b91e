-- No consumer's meter shows nothing but zeros for seven days or more. Days are counted in UTC.
-- Four days of such a week lie in one month. A day on which use was sent again may be one of them.
SET VARIABLE suspects = (
    SELECT list(DISTINCT point_id) FROM (
        SELECT point_id, bit_or(days_with_zero) & (~bit_or(days_with_use) | bit_or(if(sign < 0, days_with_use, 0))) AS idle
        FROM audit.blocks ANTI JOIN (FROM stored.contracts WHERE kind <> 'consumer') USING (point_id)
        ANTI JOIN stored.contracts c ON c.source_point_id = blocks.point_id
        GROUP BY point_id, month
    )
    WHERE idle & (idle >> 1) & (idle >> 2) & (idle >> 3) <> 0
);

WITH idle_days AS (
    SELECT point, DATE '1970-01-01' + (epoch_us(start) // 86400000000)::INTEGER AS day
    FROM audit.suspect_readings GROUP BY ALL HAVING max(import_kwh) = 0
),
stretches AS (
    SELECT *, day - row_number() OVER (PARTITION BY point ORDER BY day)::INTEGER AS stretch FROM idle_days
)
SELECT point, format('nothing but zeros for {} days, from {} to {}', count(*), min(day), max(day)) AS finding
FROM stretches GROUP BY point, stretch HAVING count(*) >= 7
