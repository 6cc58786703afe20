-- The nine families of model life tables, for females under 50.
CREATE TABLE sources.model_life_tables (
    family VARCHAR, -- The Coale-Demeny or UN family.
    life_expectancy DOUBLE, -- Years, at birth.
    age INTEGER, -- First age of the group.
    mx DOUBLE, -- Deaths per person-year.
    file VARCHAR -- The publisher's file; see sources.files.
);
