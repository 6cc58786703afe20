-- Annual, total results: a row per programme and year. Safe to sum. NULL means that an assumption is missing. A year with no services entered has only continuing users: absent_programmes lists those.
CREATE TABLE results (
    {{ key() }},
    {{ doubles(RESULTS) }}
);
