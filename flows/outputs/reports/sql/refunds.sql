-- The refunds that are ordered and not yet paid, as transfers for the bank. The statement that shows one closes it.
WITH due AS (
    SELECT customer, debit AS entry, sum(amount) AS amount FROM stored.allocations
    WHERE rule = 'refund_ordered' AND date <= getvariable('as_of')
    GROUP BY ALL HAVING sum(amount) > 0
)
SELECT due.customer, c.name, c.address, d.bank_account, sum(due.amount)::DECIMAL(18, 2) AS amount,
    'Zwrot nadpłaty ' || due.customer AS title
FROM due JOIN stored.entries e USING (entry)
JOIN stored.decisions d ON d.decision = 'refund' AND d.customer = due.customer AND e.reference = 'refund ' || d.run_id
LEFT JOIN customers c ON c.customer = due.customer
GROUP BY ALL ORDER BY ALL
