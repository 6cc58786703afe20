-- UN World Population Prospects: female death rates under 50, with any corrections.
CREATE TABLE sources.wpp_life_table (
    country VARCHAR,
    year INTEGER,
    age INTEGER, -- First age of the group.
    mx DOUBLE, -- Deaths per person-year.
    file VARCHAR -- The publisher's file; see sources.files.
);
