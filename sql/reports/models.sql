-- Pregnancies averted by each model.
SELECT report, timeframe, {{ sums(["impact_2", "guttmacher", "reality_check"]) }}
FROM {{ selected("model_comparison") }}
GROUP BY report, timeframe ORDER BY ALL;
