-- What we owed to customers at the end of the day `as_of`.
WITH owed AS (
    SELECT customer, 'overpayment' AS kind, -unused AS amount FROM stored.remainders WHERE unused < 0
    UNION ALL
    SELECT customer, 'refund_ordered', amount FROM allocations WHERE rule = 'refund_ordered' AND date <= getvariable('as_of')
    UNION ALL
    SELECT customer, 'security', security FROM balances
    UNION ALL
    SELECT customer, 'deposit', if(kind IN ('used', 'refunded', 'lapsed'), -amount, amount) FROM credits
    WHERE period_end <= getvariable('as_of')
)
SELECT customer, name, owed.kind, sum(amount)::DECIMAL(18, 2) AS amount
FROM owed LEFT JOIN customers USING (customer)
GROUP BY ALL HAVING sum(amount) > 0
ORDER BY ALL
