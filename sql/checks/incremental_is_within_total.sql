-- Incremental impacts never exceed total ones.
SELECT organisation, country, year, method
FROM impacts AS total
JOIN (FROM impacts WHERE scope = 'incremental') AS part USING (organisation, country, year, method, timeframe)
WHERE total.scope = 'total' AND part.pregnancies_averted > total.pregnancies_averted * (1 + 1e-9);
