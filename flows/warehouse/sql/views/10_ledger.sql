-- Each bill beside its document. The document's interest and balance stand on its first bill, so that sums are right.
CREATE VIEW stored.bills AS
SELECT b.*, number, issue_date, due_date, buyer_name, buyer_nip, buyer_address,
    seller_name, seller_nip, seller_address, seller_bank_account,
    if(bill_id = first_bill_id, d.interest, 0) AS interest,
    CASE WHEN bill_id = first_bill_id THEN d.balance_before WHEN d.balance_before NOTNULL THEN 0 END AS balance_before,
    (b.gross - b.forecasts - b.deposit
        + if(bill_id = first_bill_id, d.interest + coalesce(d.balance_before, 0), 0))::DECIMAL(18, 2) AS amount_due
FROM stored.calculations b LEFT JOIN stored.documents d USING (document_id);

-- The older system's invoices were entered only to be corrected. They are no sales of this ledger.
CREATE VIEW stored.entered AS
SELECT bill_id FROM stored.calculations WHERE is_older AND kind = 'invoice';

-- For each correction, how its invoice stood before it.
CREATE VIEW stored.before_correction AS
SELECT c.bill_id, unnest(arg_max(
    struct_pack(kwh_before := e.kwh, estimated_before := e.estimated_kwh, excise_before := e.excise), e.bill_id))
FROM stored.calculations c JOIN stored.calculations e ON c.corrects = coalesce(e.corrects, e.bill_id)
WHERE c.kind = 'correction' AND e.bill_id < c.bill_id
GROUP BY c.bill_id;

-- Every invoice, correction and forecast as a numbered document. A correction's amounts are differences.
CREATE VIEW documents AS
SELECT
    document_id,     -- its place in the ledger, from 1 with no gaps
    number,          -- as printed
    kind,            -- invoice, correction or forecast
    customer,        -- the buyer's id
    issue_date,      -- its date
    due_date,        -- the last day to pay
    net,             -- the sum over its bills
    vat,             -- the sum over its bills
    gross,           -- net + vat
    forecasts,       -- the gross of the forecasts that it settles
    deposit,         -- paid or refunded from a prosumer's deposit
    interest,        -- on late payments, not charged before
    balance_before,  -- overdue debt or, if negative, an overpayment; null where no payments are kept
    amount_due,      -- gross - forecasts - deposit + interest + balance_before
    corrects,        -- the document_id of the invoice that it corrects, or of the forecast that it cancels
    replaces,        -- the document_id in whose place it was issued afresh
    why,             -- a person's own reason for a correction
    ksef_number,     -- the number that KSeF gave it, where that is known
    buyer_name,      -- as issued
    buyer_nip,       -- as issued
    buyer_address,   -- as issued
    seller_name,     -- as issued
    seller_nip,      -- as issued
    run_id           -- the run that issued it
FROM stored.documents
LEFT JOIN (
    SELECT document_id, arg_max(ksef_number, "at") AS ksef_number FROM stored.events GROUP BY document_id
) USING (document_id)
WHERE is_older IS NOT TRUE;

-- Each point's period on an invoice, a correction or a forecast. A correction's amounts are differences. Amounts are in zł.
CREATE VIEW bills AS
SELECT
    bill_id,              -- its place in the ledger, from 1 with no gaps
    number,               -- the number on the document
    kind,                 -- invoice, correction or forecast
    point,                -- the delivery point
    customer,             -- the buyer's id
    period_start,         -- the first day; a correction has its invoice's
    period_end,           -- the last day; a correction has its invoice's
    issue_date,           -- the document's date
    due_date,             -- the last day to pay
    net,                  -- the sum of its lines
    vat,                  -- the sum of its rows in bill_vat
    gross,                -- net + vat
    corrects,             -- the bill_id of the invoice that it corrects, or of the forecast that it cancels
    reason,               -- a correction's causes, such as readings, contract or rate
    run_id,               -- the run that issued it
    covered_from,         -- the first day that is billed once this document counts; null if it reverses its invoice
    covered_to,           -- the last such day
    "group",              -- the tariff group at the period's end
    distribution_tariff,  -- at the period's end
    sale_tariff,          -- at the period's end
    if(kind = 'forecast', NULL, coalesce(kwh - kwh_before, kwh, -kwh_before))::DECIMAL(18, 6) AS kwh,  -- energy taken; on a correction the difference, and on a forecast null
    if(kind = 'forecast', NULL, coalesce(estimated_kwh - estimated_before, estimated_kwh, -estimated_before))::DECIMAL(18, 6) AS estimated_kwh,  -- the part of kwh that is estimated
    estimate_method,      -- how it was estimated; operator for the operator's own estimate
    annual_kwh,           -- the yearly use that chose the bands
    buyer_name,           -- as issued
    buyer_nip,            -- as issued
    buyer_address,        -- as issued
    forecasts,            -- the gross of the forecasts that it settles
    deposit,              -- paid or refunded from a prosumer's deposit
    interest,             -- on late payments, not charged before
    balance_before,       -- overdue debt or, if negative, an overpayment; null where no payments are kept
    amount_due,           -- gross - forecasts - deposit + interest + balance_before
    document_id,          -- see documents
    proposal_id,          -- the proposal that it was, if it waited for a person
    invoice_group,        -- the contract's, where it shares its document with other points
    recipient,            -- the customer who uses the point, where that is not the buyer
    address,              -- the point's, as issued
    contract_number,      -- as issued
    b.kwh AS whole_period_kwh,  -- as corrected, or as forecast; do not add it up
    service,              -- the id of its row in services.csv, where it is no bill for energy
    untaxed,              -- zw or np, for a service that is exempt from VAT or outside it
    vat_exemption         -- the legal basis, for zw
FROM stored.bills b LEFT JOIN stored.before_correction USING (bill_id)
WHERE is_older IS NOT TRUE OR kind <> 'invoice';

-- The lines of invoices and corrections. Forecasts have none.
CREATE VIEW bill_lines AS
SELECT
    bill_id,       -- see bills
    line_no,       -- from 1 within the bill
    point,         -- the delivery point; null for a service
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
FROM stored.bill_lines LEFT JOIN stored.points USING (point_id) ANTI JOIN stored.entered USING (bill_id);

-- Net and VAT for each bill and VAT rate.
CREATE VIEW bill_vat AS
SELECT
    bill_id,   -- see bills
    vat_rate,  -- 0.23 is 23%
    net,       -- of the lines at this rate
    vat        -- on that net
FROM stored.bill_vat ANTI JOIN stored.entered USING (bill_id);

-- What the meter showed behind each bill, such as indexes, m³, tg φ or the peak. A correction has the corrected whole.
CREATE VIEW bill_facts AS
SELECT
    bill_id,    -- see bills
    point,      -- the delivery point
    fact,       -- what it is; the name ends in its unit, where it has one
    meter,      -- the serial number, for a register's facts
    zone,       -- all, for a fact that has no zone
    date_from,  -- the first day that it is about
    date_to,    -- the last such day
    value,      -- in the fact's unit
    text        -- for a fact that is no number
FROM stored.bill_facts JOIN stored.points USING (point_id);

-- Net per customer, point, month and component, with corrections included.
CREATE VIEW charges AS
SELECT
    customer,        -- the buyer's id
    point,           -- the delivery point
    month,           -- its first day
    component,       -- what is charged
    sum(l.net) AS net  -- in zł
FROM stored.bill_lines l JOIN stored.calculations USING (bill_id)
WHERE is_older IS NOT TRUE OR kind <> 'invoice'
GROUP BY customer, point, month, component;

-- The periods that cannot be billed now.
CREATE VIEW held AS
SELECT
    point,         -- the delivery point
    customer,      -- the buyer's id
    period_start,  -- the first day
    period_end,    -- the last day
    kind,          -- fault; outlier, until released; or stale, for a billed period that cannot be worked out afresh
    reason,        -- what is wrong, and what to do
    run_id,        -- the run that first held it for this reason
    code,          -- the kind of cause, which stays the same from release to release
    facts::JSON AS facts  -- its particulars
FROM stored.held;

-- What a fresh workspace would bill and the ledger does not.
CREATE VIEW unbilled AS
SELECT
    point,         -- the delivery point
    customer,      -- the buyer's id
    period_start,  -- the first day
    period_end,    -- the last day
    bill_id,       -- the invoice that it would correct
    net,           -- the difference
    vat,           -- the difference
    gross,         -- the difference
    kind,          -- limit, of a tariff; review, until released; dismissed; or held, behind a held period
    reason         -- why, and how to issue it
FROM stored.unbilled;

-- What a billing team should know of, though it stops no bill.
CREATE VIEW warnings AS
SELECT
    point,      -- the delivery point
    date_from,  -- the first day that it concerns
    date_to,    -- the last day that it concerns
    kind,       -- such as qualification, no_contract, vanished or forecast
    message     -- what was found
FROM stored.warnings;

-- Each movement of a prosumer's credit: kWh under net-metering, zł under net-billing.
CREATE VIEW credits AS
SELECT
    point,         -- the delivery point
    customer,      -- the buyer's id
    period_start,  -- of the bill that it goes with
    period_end,    -- of the bill that it goes with
    month,         -- when the credit moved
    export_month,  -- when it was earned
    zone,          -- where it was earned
    if(kind = 'opening', 'credited', kind) AS kind,  -- credited, also from an older system; used; refunded; or lapsed
    kwh,           -- net-metering; never negative
    amount         -- net-billing; never negative
FROM stored.credits;
