-- Every value that the model used. A programme's value is the row with its organisation if there is one, else the row without.
CREATE TABLE assumptions (
    organisation VARCHAR, -- NULL unless an override gives this organisation a value of its own.
    country VARCHAR NOT NULL,
    year INTEGER, -- NULL where one value holds for all years.
    method VARCHAR, -- NULL for a parameter of the country.
    age_group VARCHAR,
    parameter VARCHAR NOT NULL,
    value DOUBLE, -- The value used. NULL if there is none, and then so are the results that need it.
    unit VARCHAR NOT NULL,
    source VARCHAR,
    level VARCHAR
);
