-- Totals over the period.
SELECT report, timeframe, scope, country, {{ sums(RESULTS) }}
FROM shown
GROUP BY report, timeframe, scope, country ORDER BY ALL;
