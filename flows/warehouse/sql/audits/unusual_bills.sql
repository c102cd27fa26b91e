-- No invoice costs, by the day, over five times the median of the customer's six before it, or under a fifth.
-- A part-month is passed over, since it bears a whole month's fixed charges, and so is one that a person released.
WITH daily AS NOT MATERIALIZED (
    SELECT *, net / (covered_to - covered_from + 1) AS a_day FROM audit.all_invoices WHERE covered_to - covered_from >= 20
),
uneven AS (SELECT point_id FROM daily GROUP BY point_id HAVING max(a_day) > 5 * min(a_day)),  -- medians are slow
compared AS (
    SELECT *, median(a_day) OVER (PARTITION BY point_id, customer ORDER BY covered_from ROWS BETWEEN 6 PRECEDING AND 1 PRECEDING) AS usual
    FROM daily SEMI JOIN uneven USING (point_id)
)
SELECT point, format('{} costs {:.2f} zł net a day, where the usual is {:.2f}', number, a_day, usual) AS finding
FROM compared
WHERE run_id >= coalesce(getvariable('since_run'), 0) AND proposal_id ISNULL
    AND usual > 0 AND (a_day > 5 * usual OR 5 * a_day < usual)
