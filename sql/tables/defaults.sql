-- The edition's defaults for every country, before settings and overrides. A NULL key means "for all".
CREATE TABLE defaults (
    country VARCHAR,
    year INTEGER,
    method VARCHAR,
    age_group VARCHAR,
    parameter VARCHAR NOT NULL,
    value DOUBLE NOT NULL, -- The default.
    lower DOUBLE, -- Low end of its interval, if it has one: of 80% for mmr, 90% for stillbirth_rate, else 95%.
    upper DOUBLE, -- High end of that interval.
    unit VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    source_year INTEGER NOT NULL, -- The year that the source's figure is for; for a cost, the year of its prices.
    level VARCHAR NOT NULL
);
