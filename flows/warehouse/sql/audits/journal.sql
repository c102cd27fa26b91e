-- Each document of the journal balances. Over all time, its receivables are the customers' balances, its revenue is the
-- sales, and its VAT is the register's at each rate. It looks at the whole ledger, so a night leaves it to `audit`.
-- Each pass over all the bills' lines is a statement of its own: DuckDB can spill one to disk, but not two at once.
SET VARIABLE first_day = DATE '1900-01-01';
SET VARIABLE last_day = DATE '2999-12-31';
SET VARIABLE as_of = DATE '2999-12-31';
CREATE OR REPLACE TEMP TABLE owed AS SELECT sum(balance) AS receivables, -sum(security) AS securities FROM balances;
RESET VARIABLE as_of;
CREATE OR REPLACE TEMP TABLE sold AS SELECT sum(net) AS revenue FROM stored.supplied;
CREATE OR REPLACE TEMP TABLE unposted AS SELECT date, document, role, vat_rate, amount FROM stored.open_journal;

WITH postings AS NOT MATERIALIZED (SELECT date, document, role, vat_rate, amount FROM stored.journal UNION ALL FROM unposted),
sums AS (
    SELECT CASE
            WHEN role IN ('energy', 'distribution', 'levies', 'services') THEN 'revenue'
            WHEN role = 'vat' THEN format('VAT at {:g}%', (vat_rate * 100)::DOUBLE)
            WHEN role IN ('receivables', 'securities') THEN role
        END AS what,
        sum(amount) AS posted
    FROM postings WHERE what NOTNULL GROUP BY what
),
reported (what, amount) AS (
    SELECT 'receivables', receivables FROM owed
    UNION ALL SELECT 'securities', securities FROM owed
    UNION ALL SELECT 'revenue', -revenue FROM sold
    UNION ALL SELECT format('VAT at {:g}%', (vat_rate * 100)::DOUBLE), -sum(v.vat)
    FROM bill_vat v JOIN bills USING (bill_id) WHERE kind <> 'forecast' GROUP BY vat_rate
)
SELECT NULL AS point, format('the postings of {} on {} are out of balance by {} zł', document, date, sum(amount)::VARCHAR) AS finding
FROM postings GROUP BY date, document HAVING sum(amount) <> 0
UNION ALL
SELECT NULL, format('the journal has {} zł of {}, and the reports have {}',
    abs(coalesce(posted, 0))::VARCHAR, what, abs(coalesce(amount, 0))::VARCHAR)
FROM sums FULL JOIN reported USING (what) WHERE coalesce(posted, 0) <> coalesce(amount, 0)
