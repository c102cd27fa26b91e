-- No day is billed twice, and no supplied day between two invoices is skipped, unless it is held or proposed.
WITH neighbours AS (
    SELECT *, lag(number) OVER by_point AS earlier, lag(covered_to) OVER by_point AS billed_to,
        greatest(run_id, lag(run_id) OVER by_point) AS newer_run
    FROM audit.all_invoices WHERE service ISNULL
    WINDOW by_point AS (PARTITION BY point_id ORDER BY covered_from, invoice)
    QUALIFY newer_run >= coalesce(getvariable('since_run'), 0)
)
SELECT point, format('{} and {} both bill {}', earlier, number, covered_from) AS finding
FROM neighbours WHERE covered_from <= billed_to
UNION ALL
SELECT point, format('the days from {} to {} were skipped, between {} and {}', billed_to + 1, covered_from - 1, earlier, number)
FROM neighbours n
WHERE covered_from > billed_to + 1
    AND EXISTS (FROM contracts c WHERE c.point = n.point AND valid_from < covered_from AND coalesce(valid_to, 'infinity') > billed_to)
    AND NOT EXISTS (FROM held h WHERE h.point = n.point AND period_start < covered_from AND period_end > billed_to)
    AND NOT EXISTS (FROM unbilled u WHERE u.point = n.point AND period_start < covered_from AND period_end > billed_to)
