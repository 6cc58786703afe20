-- Services and users by method and year.
SELECT report, method, label, family, unit, kind, year, {{ sums(["services", "users", "cyp"]) }}
FROM shown JOIN methods USING (method)
WHERE timeframe = 'annual' AND scope = 'total'
GROUP BY report, method, label, family, unit, kind, year ORDER BY ALL;
