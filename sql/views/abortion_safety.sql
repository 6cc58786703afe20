-- Annual unsafe abortions averted, split into WHO's two classes where the edition knows the split.
CREATE VIEW abortion_safety AS
SELECT organisation, country, year,
    unsafe_abortions_averted,
    least_safe_abortions_averted, -- By an untrained provider, with a dangerous method. NULL without least_safe_share.
    unsafe_abortions_averted - least_safe_abortions_averted AS less_safe_abortions_averted -- With a trained provider or a recommended method, but not both.
FROM {{ with_least_safe("results") }};
