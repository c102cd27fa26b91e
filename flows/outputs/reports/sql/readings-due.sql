-- The meter reader's list: points with no interval meter whose next reading is due by the day `as_of`.
-- It is due a billing period after the last one, or when a customer's contract ends.
WITH supplied AS (
    FROM contracts WHERE valid_from <= getvariable('as_of')
    QUALIFY valid_from = max(valid_from) OVER (PARTITION BY point)
),
handovers AS (
    SELECT point, valid_to AS ended FROM contracts WHERE valid_from <= getvariable('as_of')
    QUALIFY customer <> lead(customer) OVER (PARTITION BY point ORDER BY valid_from)
),
visits AS (
    FROM indexes WHERE NOT is_control AND read_at <= getvariable('as_of')
    QUALIFY read_at = max(read_at) OVER (PARTITION BY point)
),
shown AS (
    SELECT point, max(read_at) AS read_at, string_agg(DISTINCT meter, ', ' ORDER BY meter) AS meter,
        string_agg(format('{}={}', register, rtrim(rtrim(index::VARCHAR, '0'), '.')), ', ' ORDER BY meter, register) AS last_indexes
    FROM visits GROUP BY point
),
summed AS (SELECT point, max(period_end) + 1 AS read_at FROM totals WHERE period_end <= getvariable('as_of') GROUP BY point),
fitted AS (
    SELECT point, arg_max(meter, coalesce(valid_from, DATE '1900-01-01')) AS meter FROM stored.meters
    WHERE coalesce(valid_from <= getvariable('as_of'), true) GROUP BY point
),
sending AS (SELECT point, max(last_start)::DATE AS sent_on FROM stored.sums JOIN stored.points USING (point_id) GROUP BY point),
points AS (
    SELECT s.point, customer, coalesce(s.address, c.address) AS address, coalesce(f.meter, i.meter) AS meter, last_indexes,
        greatest(i.read_at, t.read_at) AS last_read, valid_to, sent_on,
        -- An index of a month's last day is that of the next month's start.
        if(last_read = last_day(last_read), last_read + 1, last_read) AS read_from,
        least(coalesce((read_from + to_months(billing_months))::DATE, valid_from), valid_to + 1, ended + 1) AS due
    FROM supplied s
    LEFT JOIN stored.customers c USING (customer) LEFT JOIN shown i USING (point) LEFT JOIN summed t USING (point)
    LEFT JOIN fitted f USING (point) LEFT JOIN sending USING (point)
    ASOF LEFT JOIN handovers h ON h.point = s.point AND ended > greatest(i.read_at, t.read_at)
    WHERE s.kind <> 'siren' AND NOT ((remote_reading IS TRUE OR hours_per_month NOTNULL) AND last_read ISNULL)
)
SELECT point, customer, address, meter, last_read, last_indexes, due, getvariable('as_of') - due AS days_late
FROM points
WHERE due <= getvariable('as_of') AND coalesce(last_read < valid_to, true)
    AND (sent_on ISNULL OR sent_on < last_read)
ORDER BY address, point
