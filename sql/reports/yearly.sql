-- Totals by year. `shown` is the part of impacts that the reports may show.
SELECT report, timeframe, year, {{ sums(RESULTS) }}
FROM shown WHERE scope = 'total'
GROUP BY report, timeframe, year ORDER BY ALL;
