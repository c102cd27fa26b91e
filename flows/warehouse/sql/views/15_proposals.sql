-- What waits for a person: `taryfa review` shows it, and `taryfa release` issues it. Dismissed ones are in unbilled.
CREATE VIEW proposals AS
SELECT
    proposal_id,   -- never given again, and never to other amounts
    kind,          -- invoice, correction or forecast
    point,         -- the delivery point
    customer,      -- the buyer's id
    period_start,  -- the first day; a correction has its invoice's
    period_end,    -- the last day; a correction has its invoice's
    if(kind = 'forecast', NULL, if(was_kwh ISNULL, kwh, coalesce(kwh, 0) - was_kwh))::DECIMAL(18, 6) AS kwh,  -- energy taken; on a correction the difference
    kwh AS whole_period_kwh,  -- the period's whole use, as it would stand; do not add it up
    service,       -- the id of its row in services.csv
    net,           -- on a correction the difference
    vat,           -- on a correction the difference
    gross,         -- net + vat
    deposit,       -- paid or refunded from a prosumer's deposit
    corrects,      -- the bill_id of the invoice that it would correct
    reason,        -- a correction's causes, as in bills
    code,          -- the gravest of its doubts
    why,           -- all of them, in words
    run_id         -- the run that made it; see runs for the versions of its inputs
FROM stored.proposals WHERE dismissed ISNULL;

-- The lines of proposals, as in bill_lines.
CREATE VIEW proposal_lines AS
SELECT
    proposal_id,   -- see proposals
    line_no,       -- from 1 within the proposal
    point,         -- the delivery point
    month,         -- the first day of the line's month
    date_from,     -- the first day that it covers
    date_to,       -- the last day that it covers
    component,     -- what is charged, such as energy or network_variable
    variant,       -- tells two charges of one component apart; for fees, the fee's name
    zone,          -- all, where the rate does not depend on the zone
    quantity,      -- in unit; on a correction the difference
    unit,          -- kWh, month, kW-month and so on
    rate,          -- in rate_unit, after any adjustment
    rate_unit,     -- as the tariff prints it
    unit_price,    -- the rate in zł for one unit
    net,           -- quantity × unit_price to the grosz; on a correction the difference
    vat_rate,      -- 0.23 is 23%
    tariff,        -- the tariff's id
    tariff_group,  -- the group under that tariff
    determinant,   -- how the quantity is measured
    clause,        -- where the tariff or the law says so
    rate_source,   -- the file and line of the rate
    is_estimated,  -- the quantity rests on an estimate
    is_confirmed   -- false if the rate has not been checked against its official text
FROM stored.proposal_lines LEFT JOIN stored.points USING (point_id) SEMI JOIN proposals USING (proposal_id);
