-- UN World Population Prospects: females under 50 on 1 July, with any corrections.
CREATE TABLE sources.wpp_population (
    country VARCHAR,
    year INTEGER,
    age INTEGER, -- First age of the five-year group.
    women DOUBLE, -- Persons.
    file VARCHAR -- The publisher's file; see sources.files.
);
