-- No reading is over 50 times the mean power of the point's other readings in its month, and over 25 kW.
WITH days AS (
    SELECT point, epoch_us(start) // 86400000000 AS day, count(*) AS readings, sum(kw) AS kw, max(kw) AS peak_kw
    FROM (SELECT *, import_kwh::DOUBLE * 60 / minutes AS kw FROM audit.readings WHERE import_kwh NOTNULL)
    GROUP BY ALL
),
peaks AS (
    SELECT point, max(peak_kw) AS peak_kw, arg_max(DATE '1970-01-01' + day::INTEGER, peak_kw) AS peak_day,
        (sum(kw) - max(peak_kw)) / nullif(sum(readings) - 1, 0) AS usual_kw
    FROM days GROUP BY point, date_trunc('month', DATE '1970-01-01' + day::INTEGER)
)
SELECT point, format('a reading of {:.1f} kW on {} (UTC), where the mean is {:.2f} kW', peak_kw, peak_day, usual_kw) AS finding
FROM peaks WHERE peak_kw > 25 AND peak_kw > 50 * usual_kw
