-- Every reading lies under a contract, is a shared source's, or is history from before the move to taryfa.
CREATE OR REPLACE TEMP VIEW covered AS (
    SELECT point_id, valid_from, coalesce(valid_to, DATE '2999-12-31') AS valid_to FROM stored.contracts
    UNION ALL SELECT point_id, DATE '1900-01-01', bill_from - 1 FROM stored.contracts WHERE bill_from NOTNULL
    UNION ALL SELECT unnest([other_use_meter_id, generator_meter_id, grid_meter_id]), valid_from, coalesce(valid_to, DATE '2999-12-31')
    FROM stored.contracts WHERE kind = 'storage'
    UNION ALL SELECT source_point_id, DATE '1900-01-01', DATE '2999-12-31' FROM stored.contracts WHERE source_point_id NOTNULL
);

-- Made first, so that no reading is read where there are none.
CREATE OR REPLACE TEMP TABLE doubtful AS (
    SELECT point_id, month FROM audit.new_months m
    WHERE last_day(month) >= coalesce(getvariable('billing_start')::DATE, '-infinity') AND NOT EXISTS (
        FROM covered c WHERE c.point_id = m.point_id AND valid_from <= month AND valid_to >= last_day(month))
);
CREATE OR REPLACE TEMP TABLE doubtful_totals AS (
    SELECT point_id, period_start, period_end
    FROM stored.totals t SEMI JOIN stored.files f ON t.file_id BETWEEN f.file_id AND last_file_id
        AND withdrawn_in ISNULL AND run_id >= coalesce(getvariable('since_run'), 0)
    WHERE NOT EXISTS (FROM covered c WHERE c.point_id = t.point_id AND valid_from <= period_start AND valid_to >= period_end)
);
SET VARIABLE has_doubtful = EXISTS (FROM doubtful);
SET VARIABLE suspects = nullif(getvariable('has_doubtful') OR EXISTS (FROM doubtful_totals), false);

WITH days AS (
    SELECT DISTINCT point_id, (timezone('Europe/Warsaw', start) - INTERVAL (if(gas_dl ISNULL, 0, 6)) HOUR)::DATE AS day
    FROM stored.live_readings SEMI JOIN doubtful USING (point_id)
    WHERE getvariable('has_doubtful') AND start >= coalesce(getvariable('since')::TIMESTAMPTZ, '-infinity')
),
all_days AS (
    SELECT point_id, day FROM days d SEMI JOIN doubtful m ON m.point_id = d.point_id AND month = date_trunc('month', day)
    UNION
    SELECT point_id, unnest(generate_series(period_start, period_end, INTERVAL 1 DAY))::DATE FROM doubtful_totals
)
SELECT point, format('no contract covers the readings of {} days from {} to {}', count(*), min(day), max(day)) AS finding
FROM all_days d JOIN stored.points USING (point_id)
WHERE day >= coalesce(getvariable('billing_start')::DATE, '-infinity')
    AND NOT EXISTS (FROM covered c WHERE c.point_id = d.point_id AND day BETWEEN valid_from AND valid_to)
GROUP BY point
