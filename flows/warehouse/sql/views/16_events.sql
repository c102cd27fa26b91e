-- What has passed between each document and KSeF. A row of the test or demo environment is a trial, and nothing real.
CREATE VIEW ksef_events AS
SELECT
    document_id,   -- see documents
    number,        -- the document's, as printed
    "at",          -- when it was stored
    e.kind,        -- unfit to send, sent, failed (worth another try), rejected, accepted, receipt, or recorded from another system
    coalesce(environment, 'production') AS environment,  -- production, test or demo
    ksef_number,   -- the number that the real KSeF gave
    trial_number,  -- the number that a test system gave
    sha256,        -- of the file, in hexadecimal
    session,       -- KSeF's reference of the batch
    content,       -- the file as sent, the receipt (UPO), or why it was not accepted
    e.run_id       -- the run that stored it
FROM stored.events e JOIN stored.documents USING (document_id);
