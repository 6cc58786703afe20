-- The one or two surveys behind each programme's market shares.
CREATE TABLE surveys_used (
    organisation VARCHAR NOT NULL,
    country VARCHAR NOT NULL,
    {{ survey() }}
);
