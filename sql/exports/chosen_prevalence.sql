-- Modelled prevalence.
SELECT * EXCLUDE (report) FROM {{ selected("prevalence") }};
