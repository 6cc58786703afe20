-- Spending beside what it bought, by country and year, then by country, by year and in all.
WITH bought AS (
    SELECT report, organisation, country, year, {{ sums(COST_PER.values() | list + ["costs_saved"]) }}
    FROM shown WHERE timeframe = 'lifespan' AND scope = 'total'
    GROUP BY report, organisation, country, year
), spent AS (
    SELECT organisation, country, year, spending, spending_at_price_year FROM value_for_money
)
SELECT report, country, year,
    {{ sums(["spending", "spending_at_price_year"] + COST_PER.values() | list + ["costs_saved"]) }}
FROM bought JOIN spent USING (organisation, country, year)
GROUP BY report, CUBE (country, year) ORDER BY ALL;
