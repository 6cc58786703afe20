-- Totals over the period, of contraception and of abortion care.
SELECT report, timeframe, scope, country, kind IN ('abortion', 'pac') AS is_care, {{ sums(RESULTS) }}
FROM shown JOIN methods USING (method)
GROUP BY report, timeframe, scope, country, is_care ORDER BY ALL;
