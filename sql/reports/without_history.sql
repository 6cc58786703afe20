-- Pregnancies averted by the services of the reporting period alone.
SELECT report, {{ sums(["pregnancies_averted"]) }}
FROM {{ selected("results_without_history") }}
GROUP BY report;
