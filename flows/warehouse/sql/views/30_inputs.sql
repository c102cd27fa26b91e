-- master/contracts.csv, with its defaults filled in.
CREATE VIEW contracts AS
SELECT
    point,                                        -- the delivery point
    coalesce(customer, point) AS customer,        -- the buyer's id
    valid_from,                                   -- the first day
    valid_to,                                     -- the last day; null is open
    distribution_tariff,                          -- a tariff's id
    sale_tariff,                                  -- a tariff's id
    "group",                                      -- the tariff group
    coalesce(sale_group, "group") AS sale_group,  -- the seller's group
    contracted_power_kw,                          -- for group R the connected load; for gas kWh/h
    phases::INTEGER AS phases,                    -- 1 or 3
    voltage,                                      -- nN, SN or WN; null goes by the group
    meter_clock,                                  -- winter or local
    free_days,                                    -- the meter can tell free days
    billing_months,                               -- the length of a period
    remote_reading,                               -- the meter is read remotely
    prepaid,                                      -- a prepaid meter
    price_set,                                    -- null is the seller's default set
    excise,                                       -- the buyer is a final one
    kind,                                         -- consumer, prosumer, storage, siren or balance
    settlement,                                   -- of a prosumer's export
    annual_kwh,                                   -- declared yearly use
    hours_per_month,                              -- agreed hours of use, group R
    capacity_coefficient,                         -- overrides the capacity fee's class
    bill_from,                                    -- earlier days are history
    invoice_group,                                -- a customer's points with the same one share a document
    recipient,                                    -- the customer who uses the point, where that is not the buyer
    address,                                      -- the point's
    contract_number,                              -- as it goes on a bill
    line,                                         -- in the file
    loss_pct,                                     -- added to energy and power; below 0, taken off
    parent_point,                                 -- the point whose meter includes this one
    discount_pct,                                 -- off the seller's charge for energy or gas
    network                                       -- that the point is in, or that a balance meter feeds
FROM stored.contracts;

-- master/customers.csv. A bill keeps the details that it was issued with.
CREATE VIEW customers AS
SELECT
    customer,     -- the buyer's id
    name,         -- as it goes on a bill
    nip,          -- the tax number
    address,      -- as it goes on a bill
    payment_days,  -- from issue to due date; null is the setting's
    kind,         -- jst for a commune, or vat_group
    country,      -- null is Poland
    bank_account,  -- the customer's own account to pay into
    interest_rate  -- civil or commercial; null goes by the tariff group
FROM stored.customers;

-- Every rate row, built-in or the workspace's own. For its days, an own row overrides a built-in one.
CREATE VIEW rates AS
SELECT
    tariff,       -- its id, or national
    valid_from,   -- the first day
    valid_to,     -- the last day; null is open
    "group",      -- a group or a family such as C2*; * is every group
    component,    -- what is charged
    variant,      -- tells two charges of one component apart
    zone,         -- all, where the rate does not depend on the zone
    "when",       -- the conditions under which it applies
    rate,         -- in unit, net
    unit,         -- as the tariff prints it
    clause,       -- where it is printed
    status,       -- confirmed or unconfirmed
    source,       -- where the figure was taken from
    is_built_in,  -- false for the workspace's own
    file,         -- that holds the row
    line          -- in that file
FROM stored.rates;

-- The runs that changed the warehouse, and every night.
CREATE VIEW runs AS
SELECT
    run_id,                    -- from 1
    command,                   -- such as ingest or nightly
    started_at,                -- when it took the workspace
    finished_at,               -- when it committed
    options::JSON AS options,  -- what it was asked
    inputs::JSON AS inputs,    -- the SHA-256 of each master table, of the tariffs and of the settings that it used
    summary::JSON AS summary,  -- its counts and totals
    taryfa_version             -- that ran it
FROM stored.runs;

-- The meter and price files that were stored.
CREATE VIEW files AS
SELECT
    file_id,       -- a file that was read in parts has the ids up to last_file_id
    last_file_id,  -- see file_id
    name,          -- without its folder
    format,        -- as inspect names it
    sha256,        -- of its bytes
    size,          -- in bytes
    rows,          -- readings or prices
    run_id,        -- the run that stored it
    withdrawn_in   -- the run that took it back, if one did
FROM stored.files;
