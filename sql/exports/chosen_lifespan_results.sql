-- The lifespan results of the methods that may be shown.
SELECT organisation, country, year, {{ sums(RESULTS) }}
FROM shown WHERE timeframe = 'lifespan' AND scope = 'total'
GROUP BY organisation, country, year;
