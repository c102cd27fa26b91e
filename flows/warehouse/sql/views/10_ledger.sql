CREATE VIEW bills AS SELECT * EXCLUDE (point_id) FROM stored.bills;
CREATE VIEW bill_lines AS SELECT * EXCLUDE (point_id) FROM stored.bill_lines JOIN stored.points USING (point_id);
CREATE VIEW bill_vat AS SELECT * EXCLUDE (point_id) FROM stored.bill_vat;
CREATE VIEW held AS SELECT * EXCLUDE (point_id) FROM stored.held;
CREATE VIEW unbilled AS SELECT * EXCLUDE (point_id) FROM stored.unbilled;
CREATE VIEW credits AS SELECT * EXCLUDE (point_id) FROM stored.credits;
CREATE VIEW warnings AS SELECT * EXCLUDE (point_id) FROM stored.warnings;
CREATE VIEW runs AS FROM stored.runs;
CREATE VIEW files AS FROM stored.files;
CREATE VIEW estimates AS FROM bills WHERE estimate_method IS NOT NULL;
CREATE VIEW readings AS
SELECT point, start, minutes,
    sum(import_dwh * sign)::DECIMAL(18, 0) * 0.0001 AS import_kwh,
    sum(export_dwh * sign)::DECIMAL(18, 0) * 0.0001 AS export_kwh
FROM (SELECT *, 1 AS sign FROM stored.readings UNION ALL SELECT *, -1 FROM stored.replaced)
JOIN stored.points USING (point_id)
GROUP BY ALL
HAVING sum(sign) > 0;
