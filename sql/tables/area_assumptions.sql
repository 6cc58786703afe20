-- The values used for an area that are not its country's.
CREATE TABLE area_assumptions (
    organisation VARCHAR, -- NULL unless an override names the organisation too.
    country VARCHAR NOT NULL,
    area VARCHAR NOT NULL,
    year INTEGER, -- NULL where one value holds for all years.
    method VARCHAR,
    age_group VARCHAR,
    parameter VARCHAR NOT NULL,
    value DOUBLE, -- The value used.
    unit VARCHAR NOT NULL,
    source VARCHAR,
    level VARCHAR
);
