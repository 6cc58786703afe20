-- The methods' annual pregnancies averted add up to the results.
WITH by_method AS (
    SELECT sum(pregnancies_averted) AS total FROM impacts WHERE timeframe = 'annual' AND scope = 'total'
), overall AS (
    SELECT sum(pregnancies_averted) AS total, count(*) = count(pregnancies_averted) AS complete FROM results
)
SELECT by_method.total, overall.total
FROM by_method, overall
WHERE complete AND abs(coalesce(by_method.total, 0) - overall.total) > 1e-9 * overall.total + 1e-6;
