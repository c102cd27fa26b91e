-- Each account is what its documents and payments add up to, and its allocations leave no debt open beside free money.
CREATE OR REPLACE TEMP VIEW sources AS
SELECT customer, gross - forecasts - deposit + interest AS amount FROM stored.documents WHERE is_older IS NOT TRUE
UNION ALL
SELECT customer, if(kind IN ('payment', 'write_off', 'security'), -amount, amount) FROM stored.payments
WHERE NOT (kind = 'security_return' AND bill NOTNULL)
UNION ALL
SELECT customer, -posted FROM stored.postings WHERE customer NOTNULL
UNION ALL
SELECT customer, -amount FROM stored.entries
WHERE kind NOT IN ('refund_ordered', 'compensation') AND NOT (kind = 'interest' AND reference IN ('interest', 'waived'));

-- A night looks at the accounts that have moved. A payment that reached none shows in the grand total, and then it looks at all.
SET VARIABLE of_all = getvariable('since_run') ISNULL OR (SELECT sum(amount) <> 0 FROM sources);

WITH moved AS (
    SELECT customer FROM stored.documents WHERE run_id >= getvariable('since_run')
    UNION SELECT customer FROM stored.entries WHERE run_id >= getvariable('since_run')
    UNION SELECT customer FROM stored.allocations WHERE run_id >= getvariable('since_run')
),
entries AS (FROM stored.entries WHERE getvariable('of_all') OR customer IN (FROM moved)),
allocations AS (FROM stored.allocations WHERE getvariable('of_all') OR customer IN (FROM moved)),
unused AS (
    SELECT entry, sum(amount) AS unused
    FROM (
        SELECT coalesce(reverses, entry) AS entry, amount FROM entries
        UNION ALL SELECT debit, -amount FROM allocations
        UNION ALL SELECT credit, amount FROM allocations
    )
    GROUP BY entry HAVING unused <> 0
),
open AS (FROM unused JOIN entries USING (entry) WHERE kind NOT IN ('security', 'security_return', 'refund_ordered'))
SELECT NULL AS point, format('the account of {} differs from its documents and payments by {} zł', customer, -sum(amount)) AS finding
FROM sources WHERE getvariable('of_all') OR customer IN (FROM moved) GROUP BY customer HAVING sum(amount) <> 0
UNION ALL
SELECT NULL, format('more of {} is allocated than its {} zł', reference, abs(amount))
FROM open WHERE unused / amount NOT BETWEEN 0 AND 1
UNION ALL
SELECT NULL, format('{} has both an unpaid debt and money that pays nothing', customer)
FROM open GROUP BY customer HAVING min(unused) < 0 AND max(unused) > 0
UNION ALL
SELECT NULL, format('{} has been given back {} zł more of a security than was held', customer, sum(amount))
FROM entries WHERE kind IN ('security', 'security_return') GROUP BY customer HAVING sum(amount) > 0
