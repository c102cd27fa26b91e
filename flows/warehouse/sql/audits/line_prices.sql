-- Each line equals its quantity times a rate that the tables hold for its group, zone and days, as printed or as an
-- adjustment derives it. Fees at their own amount and market prices are checked for the arithmetic alone.
WITH lines AS (FROM audit.lines),
terms AS (
    SELECT DISTINCT tariff, tariff_group, component, zone, date_from, rate, rate_unit, rate_source FROM lines
    WHERE rate_source NOT LIKE 'master/%' AND component NOT IN ('fees', 'bonus') AND determinant <> 'market_kwh'
),
-- The row that the line cites, wherever it has moved to, unless an own row now overrides it.
rows_of_the_day AS (
    SELECT t.*, r.rate AS printed
    FROM terms t JOIN rates r ON r.tariff IN (t.tariff, 'national') AND r.unit = t.rate_unit
        AND date_from BETWEEN valid_from AND coalesce(valid_to, 'infinity')
        AND r.zone IN ('all', t.zone)
        AND (tariff_group GLOB r.group
            OR EXISTS (FROM stored.adjustments a WHERE a.tariff = t.tariff AND as_group GLOB r.group))
        AND (r.component = t.component
            OR r.component = CASE t.component WHEN 'excess_power' THEN 'network_fixed' WHEN 'reactive' THEN 'crk'
                WHEN 'offset_excise' THEN 'excise' WHEN 'energy_resale' THEN 'energy' END)
    QUALIFY NOT is_built_in OR bool_and(is_built_in) OVER (
        PARTITION BY t.tariff, tariff_group, t.component, t.zone, date_from, t.rate, r.group, r.variant, r.zone, r.when)
),
factors AS (SELECT tariff, component, factor FROM stored.adjustments),
excises AS (
    SELECT valid_from, valid_to, rate AS per_mwh FROM rates WHERE component = 'excise'
),
derived AS (
    SELECT *, printed::DOUBLE AS allowed FROM rows_of_the_day
    UNION ALL
    SELECT d.*, printed::DOUBLE * a.factor * b.factor
    FROM rows_of_the_day d
    JOIN factors a ON a.tariff IN (d.tariff, 'national') AND coalesce(a.component, d.component) = d.component
    JOIN (FROM factors UNION SELECT 'national', NULL, 1) b
        ON b.tariff IN (d.tariff, 'national') AND coalesce(b.component, d.component) = d.component
    UNION ALL
    SELECT d.*, printed::DOUBLE + if(excise = 'plus', per_mwh, -per_mwh) / if(rate_unit = 'zł/MWh', 1, 1000)
    FROM rows_of_the_day d
    JOIN stored.adjustments a ON a.tariff = d.tariff AND a.component = d.component AND excise NOTNULL
    JOIN excises e ON date_from BETWEEN e.valid_from AND coalesce(e.valid_to, 'infinity')
),
unfounded AS (
    FROM terms ANTI JOIN (FROM derived WHERE abs(allowed - rate) < 1e-9)
    USING (tariff, tariff_group, component, zone, date_from, rate, rate_unit, rate_source)
)
SELECT point, format('{}: {} for {} is {}, not {} × {}', number, component, strftime(month, '%Y-%m'), net, quantity,
    unit_price::DOUBLE) AS finding
FROM lines
WHERE if(determinant = 'market_kwh', abs(net - quantity::DOUBLE * unit_price) > 0.0051 + abs(quantity) * 1e-8,
    net <> round(quantity * unit_price::DECIMAL(38, 12), 2))
    OR abs(unit_price - rate::DOUBLE * CASE WHEN rate_unit LIKE 'zł/MW%' THEN 0.001 WHEN rate_unit LIKE 'gr/%' THEN 0.01 ELSE 1 END) > 1e-9
UNION ALL
SELECT point, format('{}: {} is billed at {} {}, which is no rate of {} on {}', number, component, rate::DOUBLE,
    rate_unit, tariff, date_from)
FROM lines SEMI JOIN unfounded USING (tariff, tariff_group, component, zone, date_from, rate, rate_unit, rate_source)
