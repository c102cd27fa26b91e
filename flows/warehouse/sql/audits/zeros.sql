-- No consumer's meter shows nothing but zeros for seven days or more. Days are counted in UTC.
WITH idle_days AS (
    SELECT point, DATE '1970-01-01' + (epoch_us(start) // 86400000000)::INTEGER AS day
    FROM audit.readings GROUP BY ALL HAVING max(import_kwh) = 0
),
stretches AS (
    SELECT *, day - row_number() OVER (PARTITION BY point ORDER BY day)::INTEGER AS stretch
    FROM idle_days ANTI JOIN (FROM contracts WHERE kind <> 'consumer') USING (point)
)
SELECT point, format('nothing but zeros for {} days, from {} to {}', count(*), min(day), max(day)) AS finding
FROM stretches GROUP BY point, stretch HAVING count(*) >= 7
