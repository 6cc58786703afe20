-- Like results, but without the continuing users of services from before the reporting period.
CREATE TABLE results_without_history (
    {{ key() }},
    {{ doubles(RESULTS) }}
);
