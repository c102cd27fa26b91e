-- The bank's transfers, each once. One that is shared among bills or customers has a row for each part.
CREATE VIEW transfers AS
SELECT
    key AS transfer,    -- the same in every statement that holds it
    booked_on AS date,  -- when the bank booked it
    CASE
        WHEN currency = 'PLN' AND posted NOTNULL THEN posted
        WHEN row_number() OVER (PARTITION BY key ORDER BY posted NULLS FIRST) > 1 THEN 0
        ELSE amount - coalesce(sum(posted) FILTER (currency = 'PLN') OVER (PARTITION BY key), 0)
    END::DECIMAL(18, 2) AS amount,  -- this row's part of it, in its currency; negative where money left the account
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
    matched_by,         -- own_account, number, ksef_number, customer_id, payer, assignment or own_move
    coalesce(kind, CASE WHEN is_reversal THEN 'reversal' WHEN posted > 0 THEN 'payment' WHEN posted < 0 THEN 'refund' END) AS kind,  -- payment, refund, reversal or security
    source AS file,     -- the first statement that held it
    line                -- in that file
FROM stored.postings;

-- The transfers that wait for `assign`, or a row in master/assignments.csv. They move no account until then.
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
    fact,               -- what those words name
    list_transform(candidate_ids, lambda id, n: format('{} ({})', id, replace(candidate_grounds[n], ' ', ', ')))[:5] AS candidates,  -- the five likeliest customers, the best first, each with the grounds
    candidate_ids,      -- all the customers whose it may be, in that order
    candidate_grounds,  -- those of each: name, title, payer, address, amount or number
    source AS file,     -- the first statement that held it
    line                -- in that file
FROM (SELECT *, coalesce(candidates, []) AS candidate_ids, coalesce(grounds, []) AS candidate_grounds FROM stored.postings)
WHERE code NOTNULL;
