-- Each line equals its quantity times a rate that the tables hold for its group, zone and days, as printed or as an
-- adjustment derives it. Services, fees at their own amount and market prices are checked for the arithmetic alone.
CREATE OR REPLACE TEMP VIEW checked AS
SELECT *, CASE
    WHEN abs(net - quantity::DOUBLE * unit_price) < 0.0049 THEN false  -- floats are quick, and sure this far from a half
    WHEN determinant = 'market_kwh' THEN abs(net - quantity::DOUBLE * unit_price) > 0.0051 + abs(quantity) * 1e-8
    ELSE net <> round(quantity * unit_price::DECIMAL(38, 12), 2)
    END AS is_off
FROM audit.lines;

-- One pass finds the few terms that lines have in common. Only a faulty one leads back to its lines.
CREATE OR REPLACE TEMP TABLE all_terms AS
SELECT tariff, tariff_group, component, zone, date_from, rate, rate_unit, unit_price, bool_or(is_off) AS has_off,
    rate_source NOT LIKE 'master/%' AND component NOT IN ('fees', 'bonus', 'service') AND determinant <> 'market_kwh' AS is_tariffs
FROM checked GROUP BY ALL;

CREATE OR REPLACE TEMP TABLE faulty AS
WITH terms AS (SELECT DISTINCT * EXCLUDE (unit_price, has_off, is_tariffs) FROM all_terms WHERE is_tariffs),
-- Each term's own component and group, and those whose rates the tables let it borrow.
lenders AS (
    SELECT t.tariff, tariff_group, t.component, rate_of, as_group
    FROM terms t JOIN stored.borrowed_rates b ON b.tariff = t.tariff
        AND coalesce(b.component, t.component) = t.component
        AND if(ends_with(b.group, '*'), starts_with(tariff_group, rtrim(b.group, '*')), tariff_group = b.group)
    UNION SELECT tariff, tariff_group, component, component, tariff_group FROM terms
),
sources AS (
    SELECT DISTINCT t.*, c.rate_of, g.as_group
    FROM terms t JOIN lenders c USING (tariff, tariff_group, component)
    JOIN lenders g USING (tariff, tariff_group, component)
),
-- The row that the line cites, wherever it has moved to, unless an own row now overrides it.
rows_of_the_day AS (
    SELECT s.*, r.rate AS printed
    FROM sources s JOIN rates r ON r.tariff IN (s.tariff, 'national') AND r.component = rate_of AND r.unit = rate_unit
        AND date_from BETWEEN valid_from AND coalesce(valid_to, 'infinity')
        AND r.zone IN ('all', s.zone)
        AND if(ends_with(r.group, '*'), starts_with(as_group, rtrim(r.group, '*')), as_group = r.group)
    QUALIFY NOT is_built_in OR bool_and(is_built_in) OVER (
        PARTITION BY s.tariff, tariff_group, s.component, s.zone, date_from, s.rate,
            r.tariff, r.component, r.group, r.variant, r.zone, r.when)
),
units AS (FROM (VALUES ('zł/kWh', 1.0), ('zł/MWh', 0.001), ('gr/kWh', 0.01)) AS units (unit, pln_per_kwh)),
excises AS (
    SELECT valid_from, valid_to, rate::DOUBLE * pln_per_kwh AS excise FROM rates JOIN units USING (unit)
    WHERE component = 'excise'
),
derived AS (
    SELECT r.*, printed::DOUBLE * factor + if(d.excises = 0, 0, d.excises * excise / pln_per_kwh) AS allowed
    FROM rows_of_the_day r
    JOIN stored.derivations d ON d.tariff = r.tariff AND coalesce(d.component, r.component) = r.component
        AND date_from BETWEEN d.valid_from AND d.valid_to
    LEFT JOIN units ON unit = rate_unit
    LEFT JOIN excises e ON date_from BETWEEN e.valid_from AND coalesce(e.valid_to, 'infinity')
),
founded AS (SELECT DISTINCT tariff, tariff_group, component, zone, date_from, rate, rate_unit, true AS is_founded FROM derived WHERE abs(allowed - rate) < 1e-9)
SELECT *, is_tariffs AND is_founded ISNULL AS is_unfounded, component <> 'service'
    AND abs(unit_price - rate::DOUBLE * CASE WHEN rate_unit LIKE 'zł/MW%' THEN 0.001 WHEN rate_unit LIKE 'gr/%' THEN 0.01 ELSE 1 END) > 1e-9 AS is_misread
FROM all_terms LEFT JOIN founded USING (tariff, tariff_group, component, zone, date_from, rate, rate_unit)
WHERE has_off OR is_unfounded OR is_misread;
SET VARIABLE suspects = (SELECT nullif(count(*), 0) FROM faulty);

SELECT DISTINCT point, unnest(list_filter([
    if(is_off OR is_misread, format('{}: {} for {} is {}, not {} × {}', number, component, strftime(month, '%Y-%m'), net, quantity, unit_price::DOUBLE), NULL),
    if(is_unfounded, format('{}: {} is billed at {} {}, which is no rate of {} on {}', number, component, rate::DOUBLE, rate_unit, tariff, date_from), NULL)
], lambda text: text NOTNULL)) AS finding
FROM checked JOIN faulty USING (tariff, tariff_group, component, zone, date_from, rate, rate_unit, unit_price)
