-- Each month that was handed over, with the first open month after it. What a run after `last_run` stored goes there.
CREATE VIEW stored.closed_months AS
WITH stretches AS (
    SELECT *, month - to_months(row_number() OVER (ORDER BY month)::INTEGER) AS stretch FROM stored.handovers
)
SELECT month, (max(month) OVER (PARTITION BY stretch) + INTERVAL 1 MONTH)::DATE AS open_month,
    max(run_id) OVER (PARTITION BY stretch ORDER BY month DESC) AS last_run
FROM stretches;

-- The invoices and corrections that are yet to be handed over, posted between the variables `first_day` and `last_day`.
CREATE VIEW stored.open_documents AS
SELECT coalesce(open_month, issue_date) AS date, number AS document, document_id, gross
FROM stored.documents LEFT JOIN stored.closed_months ON month = date_trunc('month', issue_date)
WHERE kind <> 'forecast' AND is_older IS NOT TRUE AND run_id > coalesce(last_run, 0)
    AND date BETWEEN getvariable('first_day') AND getvariable('last_day');

-- Their postings. Revenue is the whole net. The excise within it is a cost, and is owed to the tax office.
CREATE VIEW stored.posted_documents AS
WITH documents AS MATERIALIZED (FROM stored.open_documents),
bills AS MATERIALIZED (
    SELECT bill_id, document_id, corrects, sale_tariff, excise IS NOT FALSE AS bears_excise
    FROM stored.calculations SEMI JOIN documents USING (document_id)
),
lines AS NOT MATERIALIZED (
    SELECT bill_id, component, tariff, net,
        if(component IN ('energy', 'offset_excise') AND unit = 'kWh', quantity * pln_per_mwh * 0.001, 0) AS duty
    FROM stored.bill_lines LEFT JOIN stored.excise_rates ON day = date_from AND is_household = starts_with(tariff_group, 'G')
),
revenue AS MATERIALIZED (
    SELECT document_id,
        CASE
            WHEN component IN ('oze', 'cogeneration', 'capacity', 'quality') THEN 'levies'
            WHEN component IN ('service', 'fees') THEN 'services'
            WHEN component IN ('energy', 'energy_resale', 'gas', 'offset_excise', 'sale_fixed') OR tariff = sale_tariff THEN 'energy'
            ELSE 'distribution'
        END AS role,
        sum(net) AS net, sum(if(bears_excise, duty, 0)) AS duty
    FROM lines JOIN bills USING (bill_id) GROUP BY ALL
),
-- A correction that grants or ends an exemption moves the excise on all that was billed before it, too.
exempted AS MATERIALIZED (
    SELECT c.document_id, e.bill_id, if(bears_excise, 1, -1) AS sign
    FROM bills c JOIN stored.before_correction USING (bill_id)
    JOIN stored.calculations e ON c.corrects = coalesce(e.corrects, e.bill_id) AND e.bill_id < c.bill_id
    WHERE bears_excise <> (excise_before IS NOT FALSE)
),
excise AS (
    SELECT document_id, round(sum(duty), 2) AS duty
    FROM (
        SELECT document_id, duty FROM revenue
        UNION ALL SELECT document_id, sign * duty FROM lines JOIN exempted USING (bill_id)
        UNION ALL SELECT document_id, kwh * pln_per_mwh * 0.001 FROM stored.excise_changes JOIN bills USING (bill_id)
        JOIN stored.excise_rates ON day = date_from AND is_household = starts_with("group", 'G')
    )
    GROUP BY ALL
)
SELECT date, document, role, vat_rate, amount
FROM (
    SELECT document_id, 'receivables' AS role, gross AS amount FROM documents
    UNION ALL BY NAME SELECT document_id, role, -net AS amount FROM revenue
    UNION ALL BY NAME SELECT document_id, 'vat' AS role, vat_rate, -vat AS amount FROM stored.bill_vat JOIN bills USING (bill_id)
    UNION ALL BY NAME SELECT document_id, unnest(['excise_cost', 'excise']) AS role, unnest([duty, -duty]) AS amount FROM excise
)
JOIN documents USING (document_id);

-- The same for the accounts' other entries. A security that is set off comes in and goes out, so the bank's side cancels.
CREATE VIEW stored.posted_entries AS
WITH sides (kinds, debit, credit) AS (VALUES
    (['forecast', 'forecasts_settled'], 'receivables', 'forecasts'),
    (['payment', 'refund', 'reversal', 'set_off'], 'receivables', 'bank'),
    (['security', 'security_return'], 'securities', 'bank'),
    (['deposit'], 'receivables', 'deposits'),
    (['interest'], 'receivables', 'interest'),
    (['compensation'], 'receivables', 'other_income'),
    (['write_off'], 'receivables', 'write_offs'),
    (['opening'], 'receivables', 'opening')
)
SELECT coalesce(open_month, e.date) AS date,
    if(reference IN ('interest', 'waived', 'compensation'), reference || ' ' || customer, reference) AS document,
    unnest([debit, credit]) AS role, unnest([amount, -amount]) AS amount
FROM stored.entries e JOIN (SELECT unnest(kinds) AS kind, debit, credit FROM sides) USING (kind)
LEFT JOIN stored.closed_months ON month = date_trunc('month', e.date)
WHERE run_id > coalesce(last_run, 0) AND coalesce(open_month, e.date) BETWEEN getvariable('first_day') AND getvariable('last_day');

-- Money that waits for its customer, and what prosumers earn or lose. Both are known only as they stand now, so what
-- was handed over of them is taken off.
CREATE VIEW stored.posted_revisions AS
WITH standing AS (
    SELECT booked_on AS date, key AS document, 'bank' AS debit, 'unmatched' AS credit,
        max(amount) - coalesce(sum(posted), 0) AS amount
    FROM stored.postings WHERE key IN (SELECT key FROM stored.postings WHERE code NOTNULL AND currency = 'PLN') GROUP BY ALL
    UNION ALL
    SELECT period_end, 'deposit ' || point, if(kind = 'lapsed', 'deposits', if(kind = 'credited', 'deposits_cost', 'opening')),
        if(kind = 'lapsed', 'other_income', 'deposits'), amount
    FROM stored.credits WHERE kind NOT IN ('used', 'refunded') AND amount <> 0
)
SELECT coalesce(open_month, date) AS date, document, role, amount
FROM (
    SELECT date, document, unnest([debit, credit]) AS role, unnest([amount, -amount]) AS amount FROM standing
    UNION ALL SELECT date, document, role, -amount FROM stored.journal WHERE is_revisable
)
LEFT JOIN stored.closed_months ON month = date_trunc('month', date)
WHERE coalesce(open_month, date) BETWEEN getvariable('first_day') AND getvariable('last_day');

-- All that is yet to be handed over. A positive amount is a debit.
CREATE VIEW stored.open_journal AS
SELECT date, document, role, vat_rate, sum(amount)::DECIMAL(18, 2) AS amount, is_revisable IS TRUE AS is_revisable
FROM (
    FROM stored.posted_documents UNION ALL BY NAME FROM stored.posted_entries
    UNION ALL BY NAME SELECT *, true AS is_revisable FROM stored.posted_revisions
)
GROUP BY ALL HAVING sum(amount) <> 0;

-- The postings of the months that `report journal` has handed over. They never change.
CREATE VIEW journal AS
SELECT
    date,      -- on which it is posted
    document,  -- a number, a payment's id or a transfer's key
    account,   -- of the general ledger
    greatest(sum(amount), 0)::DECIMAL(18, 2) AS debit,   -- in zł
    greatest(-sum(amount), 0)::DECIMAL(18, 2) AS credit  -- in zł
FROM stored.journal
GROUP BY date, document, account HAVING sum(amount) <> 0;
