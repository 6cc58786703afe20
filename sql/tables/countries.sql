-- Every country and UN region that can be the area of a programme.
CREATE TABLE countries (
    country VARCHAR NOT NULL,
    name VARCHAR NOT NULL, -- Name in English.
    name_fr VARCHAR, -- Name in French.
    name_es VARCHAR, -- Name in Spanish.
    kind VARCHAR NOT NULL, -- country or region.
    iso2 VARCHAR, -- ISO two-letter code.
    m49 VARCHAR, -- UN M49 code.
    subregion VARCHAR, -- UN sub-region.
    income_group VARCHAR -- World Bank income group.
);
