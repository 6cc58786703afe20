-- Pregnancies averted for the same services by three models. They differ mostly in how often a woman would conceive without her method.
CREATE VIEW model_comparison AS
SELECT organisation, country, year, timeframe,
    own.pregnancies_averted AS impact_2, -- By Impact 2, as in results.
    cyp_estimates.pregnancies_averted AS guttmacher, -- By the Guttmacher Institute's ratio per CYP.
    reality_check_estimates.pregnancies_averted AS reality_check -- By Reality Check's rates per user.
FROM (
    SELECT *, 'annual' AS timeframe FROM results
    UNION ALL SELECT *, 'lifespan' FROM lifespan_results
) AS own
JOIN cyp_estimates USING (organisation, country, year, timeframe)
JOIN reality_check_estimates USING (organisation, country, year, timeframe);
