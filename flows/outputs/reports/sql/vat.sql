-- The register of sales: each invoice and correction that was issued in these months, once for each VAT rate.
SELECT d.issue_date, d.number, d.kind, d.customer, d.buyer_name, d.buyer_nip, stored_document.buyer_country,
    max(max(coalesce(b.covered_to, b.period_end))) OVER (PARTITION BY d.number) AS sold_on, d.ksef_number, vat_rate,
    sum(v.net)::DECIMAL(18, 2) AS net, sum(v.vat)::DECIMAL(18, 2) AS vat, sum(v.net + v.vat)::DECIMAL(18, 2) AS gross,
    b.untaxed
FROM documents d
JOIN stored.documents stored_document USING (document_id)
JOIN stored.calculations b USING (document_id)
JOIN bill_vat v USING (bill_id)
WHERE d.kind <> 'forecast' AND d.issue_date BETWEEN getvariable('first_day') AND getvariable('last_day')
GROUP BY document_id, d.issue_date, d.number, d.kind, d.customer, d.buyer_name, d.buyer_nip,
    stored_document.buyer_country, d.ksef_number, vat_rate, b.untaxed
ORDER BY d.issue_date, document_id, vat_rate DESC
