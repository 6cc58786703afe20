-- Every service of the reporting period is in the impacts, once.
WITH entered AS (
    SELECT coalesce(sum(quantity), 0) AS total
    FROM services JOIN programmes USING (organisation, country)
    WHERE year BETWEEN first_year AND last_year
), counted AS (
    SELECT coalesce(sum(services), 0) AS total FROM impacts WHERE timeframe = 'annual' AND scope = 'total'
)
SELECT entered.total, counted.total
FROM entered, counted
WHERE abs(entered.total - counted.total) > 1e-9 * entered.total + 1e-6;
