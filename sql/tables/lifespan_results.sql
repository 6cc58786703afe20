-- Like results, but each row holds all that the year's services achieve while they last.
CREATE TABLE lifespan_results (
    {{ key() }},
    {{ doubles(RESULTS) }}
);
