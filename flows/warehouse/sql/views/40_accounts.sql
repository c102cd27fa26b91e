-- The entries that stand: none is reversed, and none is a reversal.
CREATE VIEW stored.entries_in_force AS
FROM stored.entries ANTI JOIN (SELECT reverses AS entry FROM stored.entries WHERE reverses NOTNULL) USING (entry)
WHERE reverses ISNULL;

-- Everything that moves a customer's balance. A positive amount is owed by the customer.
CREATE VIEW account_entries AS
SELECT
    customer,   -- the buyer's id
    date,       -- of the document or the payment
    due_date,   -- a document's, an instalment's or an opening balance's; for anything else, its date
    kind,       -- a document's or a payment's kind, or forecasts_settled, interest, deposit, reversal, set_off or compensation
    reference,  -- the document's number, the payment's id or the transfer's key
    amount      -- in zł, gross
FROM stored.entries_in_force
WHERE kind NOT IN ('security', 'security_return', 'refund_ordered');

-- A payment that is dated in the future has not been made. Where the variable `as_of` is set, nothing later counts.
CREATE VIEW stored.entries_so_far AS
FROM stored.entries_in_force
WHERE date <= coalesce(getvariable('as_of')::DATE, if(
    kind IN ('payment', 'refund', 'reversal', 'write_off', 'opening', 'set_off', 'security', 'security_return'),
    timezone('Europe/Warsaw', now())::DATE,
    date
));

-- Who paid what. Rows are only added, and a negative one undoes an earlier one, so add them up.
CREATE VIEW allocations AS
SELECT
    a.customer,             -- the buyer's id
    a.date,                 -- from which it counts
    a.amount,               -- in zł
    d.reference AS number,  -- of the document that is settled, or the id of an opening balance or a refund
    d.due_date,             -- that debt's, or its instalment's
    c.reference AS entry,   -- what settles it: a payment's id, a transfer's key or a document's number
    c.kind,                 -- that entry's
    a.rule,                 -- named, oldest, same_document, taken_back, refund or refund_ordered
    a.run_id                -- the run that stored it
FROM stored.allocations a JOIN stored.entries d ON d.entry = a.debit JOIN stored.entries c ON c.entry = a.credit;

-- Each customer's account in zł, without payments that are dated in the future.
CREATE VIEW balances AS
SELECT
    customer,  -- the buyer's id
    coalesce(sum(amount) FILTER (kind IN ('invoice', 'correction', 'forecast', 'forecasts_settled')), 0) AS billed,  -- gross, with open forecasts
    coalesce(sum(amount) FILTER (kind = 'interest'), 0) AS interest,  -- charged on bills, or owed by a customer who has left
    coalesce(-sum(amount) FILTER (kind IN ('payment', 'refund', 'reversal', 'set_off')), 0) AS paid,  -- less refunds
    coalesce(sum(amount) FILTER (kind IN ('opening', 'write_off', 'deposit', 'compensation')), 0) AS other,  -- opening balance and compensation, less write-offs and deposit
    coalesce(sum(amount) FILTER (kind NOT IN ('security', 'security_return', 'refund_ordered')), 0) AS balance,  -- billed + interest - paid + other; positive where the customer owes it
    coalesce(-sum(amount) FILTER (kind IN ('security', 'security_return')), 0) AS security  -- held apart, and in no other column
FROM stored.entries_so_far
GROUP BY customer;

-- Each entry of a balance, with what is `unused` of it, in its own sign.
-- Every join names the customer, so that a query for one reads only that one's rows.
CREATE VIEW stored.remainders AS
WITH counted AS (
    SELECT a.customer, unnest([debit, credit]) AS entry, unnest([a.amount, -a.amount]) AS amount
    FROM stored.allocations a
    JOIN stored.entries_so_far d ON d.customer = a.customer AND d.entry = debit
    JOIN stored.entries_so_far c ON c.customer = a.customer AND c.entry = credit
    WHERE a.date <= coalesce(getvariable('as_of')::DATE, a.date)
)
SELECT entry, customer, date, due_date, kind, reference, amount, amount - coalesce(used, 0) AS unused
FROM stored.entries_so_far
LEFT JOIN (SELECT customer, entry, sum(amount) AS used FROM counted GROUP BY ALL) USING (customer, entry)
WHERE kind NOT IN ('security', 'security_return', 'refund_ordered');

-- The debts that are not paid in full. A bill in instalments has a row for each.
CREATE VIEW open_items AS
SELECT
    customer,           -- the buyer's id
    reference,          -- the document's number, or the id of an opening balance or a refund
    min(date) AS date,  -- when it arose
    due_date,           -- the last day to pay
    sum(amount)::DECIMAL(18, 2) AS amount,  -- all of it
    sum(greatest(unused, 0))::DECIMAL(18, 2) AS unpaid  -- what is left of it
FROM stored.remainders
WHERE kind NOT IN ('payment', 'write_off', 'set_off') OR remainders.amount > 0
GROUP BY customer, reference, due_date
HAVING unpaid > 0;

-- The letters that `remind` has raised.
CREATE VIEW letters AS
SELECT
    number,    -- as printed
    customer,  -- the buyer's id
    stage,     -- reminder, demand or disconnection
    date,      -- as of which it was raised
    amount,    -- that it asks for, with interest
    pay_by,    -- the last day that it gives
    run_id     -- the run that raised it
FROM stored.letters;

-- What people have decided about accounts.
CREATE VIEW decisions AS
SELECT
    "at",          -- when
    actor,         -- who
    decision,      -- waiver, interest_returned, compensation, refund or refund_cancelled
    customer,      -- the buyer's id
    bill,          -- the debt that it is about
    date,          -- from which it counts; of a waiver, the last day that is waived, or null for all days
    amount,        -- in zł
    bank_account,  -- to which a refund is to be paid
    why,           -- in the person's own words
    run_id         -- the run that stored it
FROM stored.decisions LEFT JOIN stored.runs USING (run_id);
