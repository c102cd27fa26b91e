-- No invoice's inputs have changed since it was last worked out, and no correction is waiting.
-- A night has just looked at every change, so only a hold can have left it a stale bill.
SET VARIABLE suspects = nullif(getvariable('since_run') ISNULL OR EXISTS (FROM stored.unbilled WHERE kind = 'held'), false);

WITH changes AS (
    SELECT point_id, since, until, if(cause = 'upgrade', 'built-in rate', cause) AS cause, run_id FROM stored.changes
    UNION ALL
    SELECT point_id, month, last_day(month), 'readings', run_id FROM audit.new_months
    UNION ALL
    SELECT point_id, since, until, 'readings', coalesce(withdrawn_in, run_id)
    FROM (
        SELECT point_id, period_start AS since, period_end AS until, file_id FROM stored.totals
        UNION ALL SELECT point_id, read_on - 1, read_on, file_id FROM stored.indexes
    ) t JOIN stored.files f ON t.file_id BETWEEN f.file_id AND last_file_id
),
-- A backfill or a night that found nothing to correct has still looked.
looks AS (
    SELECT run_id, coalesce((options->>'first_day')::DATE, '-infinity') AS first_day,
        if(command = 'nightly', 'infinity'::DATE, (options->>'due_to')::DATE) AS last_day,
        (options->>'points')::VARCHAR[] AS points, options->>'tariff' AS tariff
    FROM runs WHERE command IN ('backfill', 'nightly')
),
touched AS (
    SELECT b.point, coalesce(b.corrects, b.bill_id) AS invoice, b.period_end, b.distribution_tariff, b.sale_tariff,
        cause, c.run_id
    FROM stored.calculations b JOIN changes c ON c.point_id = b.point_id AND since <= b.period_end AND until >= b.period_start
    WHERE kind <> 'forecast' AND is_older IS NOT TRUE AND c.run_id > b.run_id AND getvariable('since_run') ISNULL
)
SELECT t.point, format('{} may be out of date: its {} changed; `taryfa backfill` or the next night checks it',
    number, string_agg(DISTINCT cause, ' and ' ORDER BY cause)) AS finding
FROM touched t JOIN stored.bills ON bill_id = invoice
WHERE NOT EXISTS (
    FROM looks l WHERE l.run_id >= t.run_id AND t.period_end BETWEEN first_day AND last_day
        AND coalesce(list_contains(points, t.point), true)
        AND (l.tariff ISNULL OR list_contains([t.distribution_tariff, t.sale_tariff], l.tariff))
) AND NOT EXISTS (FROM stored.bills c WHERE c.corrects = invoice AND c.run_id >= t.run_id)
GROUP BY t.point, number
UNION ALL
SELECT u.point, format('{} is out of date by {} zł: {}', number, u.gross, u.reason)
FROM unbilled u JOIN stored.calculations b USING (bill_id) JOIN stored.documents USING (document_id)
WHERE u.kind = 'held' OR (u.kind = 'review' AND getvariable('since_run') ISNULL)  -- a night lists its proposals itself
