-- The overrides as they were read, with the figures of your own methods. A NULL key means "for all".
CREATE TABLE overrides (
    organisation VARCHAR,
    country VARCHAR,
    year INTEGER,
    method VARCHAR,
    age_group VARCHAR,
    parameter VARCHAR NOT NULL,
    value DOUBLE NOT NULL, -- The value that replaces the default.
    lower DOUBLE,
    upper DOUBLE,
    source VARCHAR,
    {{ origin() }},
    area VARCHAR -- The area that it is for. An override of a wider area has a row for each area in it.
);
