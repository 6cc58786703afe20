-- Unsafe abortions by class, where the split is known.
SELECT *, unsafe_abortions_averted - least_safe_abortions_averted AS less_safe_abortions_averted
FROM (
    SELECT organisation, country, year, {{ sums(["unsafe_abortions_averted", "least_safe_abortions_averted"]) }}
    FROM {{ with_least_safe("(FROM shown WHERE timeframe = 'annual' AND scope = 'total')") }}
    GROUP BY organisation, country, year
)
WHERE least_safe_abortions_averted IS NOT NULL;
