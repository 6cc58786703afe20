-- The annual results of the methods that may be shown.
SELECT organisation, country, year, {{ sums(RESULTS) }}
FROM shown WHERE timeframe = 'annual' AND scope = 'total'
GROUP BY organisation, country, year;
