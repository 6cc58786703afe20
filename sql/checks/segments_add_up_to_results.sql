-- Each segment's annual pregnancies averted add up to the results.
WITH parts AS (
    SELECT segment, organisation, country, year, sum(pregnancies_averted) AS total
    FROM segment_results WHERE timeframe = 'annual' GROUP BY ALL
)
SELECT segment, organisation, country, year FROM parts JOIN results USING (organisation, country, year)
WHERE abs(total - pregnancies_averted) > 1e-9 * pregnancies_averted + 1e-6;
