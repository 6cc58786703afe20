-- The estimate from Guttmacher's ratios.
SELECT report, timeframe, {{ sums(["cyp", "pregnancies_averted", "unsafe_abortions_averted", "maternal_deaths_averted"]) }}
FROM {{ selected("cyp_estimates") }}
GROUP BY report, timeframe ORDER BY ALL;
