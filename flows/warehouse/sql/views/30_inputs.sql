-- The runs that changed the warehouse, and every night.
CREATE VIEW runs AS
SELECT
    run_id,                    -- from 1
    command,                   -- such as ingest or nightly
    actor,                     -- the desk's user, or else the system's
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
