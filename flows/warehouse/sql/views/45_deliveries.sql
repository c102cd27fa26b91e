-- Every attempt to get a document or a letter to its customer.
CREATE VIEW deliveries AS
SELECT
    attempt,     -- its place among all attempts
    number,      -- of the document or the letter
    customer,    -- whose it is
    channel,     -- email or post
    address,     -- to which it went
    is_copy,     -- that is not the customer's own address, so it counts as no delivery
    "at",        -- when
    state,       -- sent, printed, failed, refused, or uncertain: it may have gone
    why,         -- it did not go
    message_id,  -- of the mail
    print_run,   -- the number of the PDF that holds it
    run_id       -- the run that stored it
FROM stored.deliveries
QUALIFY run_id = max(run_id) OVER (PARTITION BY attempt);
