-- Annual, total results: a row per programme and year. Safe to sum. NULL means that an assumption is missing.
CREATE TABLE results (
    {{ key() }},
    {{ doubles(RESULTS) }}
);
