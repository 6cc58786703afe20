-- The least safe among each report's unsafe abortions.
SELECT report, {{ sums(["least_safe_abortions_averted"]) }}
FROM {{ with_least_safe("(FROM shown WHERE timeframe = 'annual' AND scope = 'total' AND unsafe_abortions_averted > 0)") }}
GROUP BY report;
