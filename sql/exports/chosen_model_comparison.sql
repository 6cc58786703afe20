-- The three models' estimates.
SELECT * EXCLUDE (report) FROM {{ selected("model_comparison") }};
