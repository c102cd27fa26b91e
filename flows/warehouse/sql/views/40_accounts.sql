-- The bank's transfers, each once. One that is shared among bills or customers has a row for each part.
CREATE VIEW transfers AS
SELECT
    key AS transfer,    -- the same in every statement that holds it
    booked_on AS date,  -- when the bank booked it
    amount,             -- the whole transfer, in its currency; negative where money left the account
    currency,           -- only PLN is złoty
    is_reversal,        -- the bank undid an earlier entry
    account,            -- yours
    virtual_account,    -- the customer's own account with you, or its mass-payment id
    payer_name,         -- the payee's, where you paid
    payer_account,      -- the payee's, where you paid
    title,              -- what the payer wrote
    reference,          -- the bank's own
    customer,           -- whose account it moves; null where it waits or is no customer's
    bill,               -- the number of the document that it pays
    posted,             -- this row's part, in zł
    matched_by,         -- own_account, number, ksef_number, payer or assignment
    source AS file,     -- the first statement that held it
    line                -- in that file
FROM stored.postings;

-- The transfers that wait for a row in master/assignments.csv. They move no account until then.
CREATE VIEW unmatched_payments AS
SELECT
    key AS transfer,    -- the key to assign it by
    booked_on AS date,  -- when the bank booked it
    amount,             -- in its currency; negative where money left the account
    currency,           -- only PLN is złoty
    payer_name,         -- the payee's, where you paid
    payer_account,      -- the payee's, where you paid
    virtual_account,    -- the account that it was paid into, where that is not the statement's
    title,              -- what the payer wrote
    code,               -- the kind of cause, which stays the same from release to release
    why,                -- the cause in words
    source AS file,     -- the first statement that held it
    line                -- in that file
FROM stored.postings
WHERE code NOTNULL;

-- The rows of master/payments.csv, and the matched transfers in the same form.
CREATE VIEW stored.all_payments AS
SELECT id, customer, date, coalesce(due_date, date) AS due_date, amount, bill, kind FROM stored.payments
UNION ALL
SELECT key, customer, booked_on, booked_on, abs(posted), bill, if(posted > 0, 'payment', 'refund')
FROM stored.postings WHERE customer NOTNULL;

-- Everything that moves a customer's account. A positive amount is owed by the customer.
CREATE VIEW account_entries AS
WITH entries AS (
    SELECT customer, issue_date AS date, due_date, kind, number AS reference, gross AS amount FROM documents
    UNION ALL
    SELECT customer, issue_date, due_date, 'forecasts_settled', number, -forecasts FROM documents WHERE forecasts <> 0
    UNION ALL
    SELECT customer, issue_date, due_date, 'interest', number, interest FROM documents WHERE interest <> 0
    UNION ALL
    SELECT customer, period_end, period_end, 'deposit', point, -sum(amount) FROM stored.credits
    WHERE kind IN ('used', 'refunded') AND amount <> 0 GROUP BY customer, point, period_end
    UNION ALL
    SELECT customer, date, date, 'interest', 'interest', amount FROM stored.closing_interest
    UNION ALL
    SELECT customer, date, due_date, kind, id, if(kind IN ('payment', 'write_off'), -amount, amount)
    FROM stored.all_payments
)
SELECT
    customer,                          -- the buyer's id
    date,                              -- of the bill or the payment
    due_date,                          -- for what is no bill or opening balance, its date
    kind,                              -- a bill's or a payment's kind, or forecasts_settled, interest or deposit
    reference,                         -- the bill's number, the payment's id, the transfer's key, or for a deposit the point
    amount::DECIMAL(18, 2) AS amount  -- in zł, gross
FROM entries;

-- A payment that is dated in the future has not been made. Where the variable `as_of` is set, nothing later counts.
CREATE VIEW stored.entries_so_far AS
FROM account_entries
WHERE date <= coalesce(getvariable('as_of')::DATE, if(
    kind IN ('payment', 'refund', 'write_off', 'opening'), timezone('Europe/Warsaw', now())::DATE, date
));

-- Each customer's account in zł, without payments that are dated in the future.
CREATE VIEW balances AS
SELECT
    customer,  -- the buyer's id
    coalesce(sum(amount) FILTER (kind IN ('invoice', 'correction', 'forecast', 'forecasts_settled')), 0) AS billed,  -- gross, with open forecasts
    coalesce(sum(amount) FILTER (kind = 'interest'), 0) AS interest,  -- charged on bills, or owed by a customer who has left
    coalesce(-sum(amount) FILTER (kind IN ('payment', 'refund')), 0) AS paid,  -- less refunds
    coalesce(sum(amount) FILTER (kind IN ('opening', 'write_off', 'deposit')), 0) AS other,  -- opening balance, less write-offs and deposit
    sum(amount) AS balance  -- billed + interest - paid + other; positive where the customer owes it
FROM stored.entries_so_far
GROUP BY customer;

-- The debts that are not paid in full. Money goes to the bill that it names, and otherwise to the oldest debt.
CREATE VIEW open_items AS
WITH items AS (
    SELECT customer, reference, min(date) AS date, min(due_date) AS due_date, sum(amount) AS amount
    FROM stored.entries_so_far
    WHERE kind NOT IN ('payment', 'write_off', 'deposit')
    GROUP BY customer, reference HAVING sum(amount) > 0
),
named AS (
    SELECT customer, bill AS reference, amount FROM stored.all_payments
    WHERE kind IN ('payment', 'write_off')
        AND date <= coalesce(getvariable('as_of')::DATE, timezone('Europe/Warsaw', now())::DATE)
    UNION ALL
    SELECT c.customer, i.number, c.forecasts - c.gross - c.interest
    FROM documents c JOIN documents i ON i.document_id = c.corrects
    WHERE c.forecasts - c.gross - c.interest > 0 AND c.issue_date <= coalesce(getvariable('as_of')::DATE, c.issue_date)
),
rests AS (
    SELECT i.*, greatest(i.amount - coalesce(n.amount, 0), 0) AS rest
    FROM items i
    LEFT JOIN (SELECT customer, reference, sum(amount) AS amount FROM named GROUP BY ALL) n USING (customer, reference)
),
-- What is still owed lies on the newest debts.
owed AS (
    SELECT *, least(rest, balance + rest - sum(rest) OVER newest_first) AS unpaid
    FROM rests JOIN balances USING (customer)
    WINDOW newest_first AS (PARTITION BY customer ORDER BY due_date DESC, reference DESC)
)
SELECT
    customer,   -- the buyer's id
    reference,  -- the bill's number, or the id of an opening balance or a refund
    date,       -- when it arose
    due_date,   -- the last day to pay
    amount::DECIMAL(18, 2) AS amount,  -- all of it
    unpaid::DECIMAL(18, 2) AS unpaid   -- what is left of it
FROM owed
WHERE unpaid > 0;
