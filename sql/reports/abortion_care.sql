-- Procedures and their impacts by type.
SELECT report, label, {{ sums(["services"] + CARE_IMPACTS | list) }}
FROM shown JOIN methods USING (method)
WHERE timeframe = 'annual' AND scope = 'total' AND kind IN ('abortion', 'pac')
GROUP BY report, label HAVING sum(services) > 0 ORDER BY ALL;
