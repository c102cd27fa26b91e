-- What was owed at the end of the day `as_of`, debt by debt. `open_items` reads that variable too.
SELECT customer, reference, date, due_date, greatest(getvariable('as_of') - due_date, 0) AS days_overdue,
    CASE
        WHEN days_overdue = 0 THEN 'not due'
        WHEN days_overdue <= 30 THEN '1-30'
        WHEN days_overdue <= 60 THEN '31-60'
        WHEN days_overdue <= 90 THEN '61-90'
        WHEN days_overdue <= 180 THEN '91-180'
        WHEN days_overdue <= 365 THEN '181-365'
        ELSE 'over 365'
    END AS age,
    unpaid AS gross
FROM open_items
ORDER BY customer, due_date, reference
