-- UN World Population Prospects: births, fertility and mortality, with any corrections.
CREATE TABLE sources.wpp_indicators (
    country VARCHAR,
    year INTEGER,
    births DOUBLE, -- Live births.
    total_fertility DOUBLE, -- Births per woman.
    female_life_expectancy DOUBLE, -- Years, at birth.
    infant_mortality DOUBLE, -- Deaths under age 1 per 1,000 live births.
    under5_mortality DOUBLE, -- Deaths under age 5 per 1,000 live births.
    file VARCHAR -- The publisher's file; see sources.files.
);
