-- No reading is over 50 times the mean power of the point's other readings in its month, and over 25 kW.
-- A high reading may have been sent again, so the blocks only say where to look.
SET VARIABLE suspects = (
    SELECT list(DISTINCT point_id) FROM (
        SELECT point_id, max(highest_dwh * 0.006::DOUBLE / minutes) AS peak_kw,
            (sum(dwh * 0.006::DOUBLE / minutes) - peak_kw) / nullif(sum(readings) - 1, 0) AS usual_kw
        FROM audit.blocks GROUP BY point_id, month
    )
    WHERE peak_kw > 24 AND peak_kw > 49 * usual_kw
);

WITH peaks AS (
    SELECT point, max(kw) AS peak_kw, arg_max(timezone('UTC', start)::DATE, kw) AS peak_day,
        (sum(kw) - max(kw)) / nullif(count(*) - 1, 0) AS usual_kw
    FROM (SELECT *, import_kwh * 60 / minutes AS kw FROM audit.suspect_readings)
    GROUP BY point, date_trunc('month', timezone('Europe/Warsaw', start))
)
SELECT point, format('a reading of {:.1f} kW on {} (UTC), where the mean is {:.2f} kW', peak_kw, peak_day, usual_kw) AS finding
FROM peaks WHERE peak_kw > 25 AND peak_kw > 50 * usual_kw
