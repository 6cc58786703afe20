-- The Guttmacher Institute's Adding It Up, by country.
CREATE TABLE sources.adding_it_up (
    country VARCHAR,
    year INTEGER,
    pregnancies DOUBLE, -- All pregnancies.
    births DOUBLE, -- Live births.
    abortions DOUBLE, -- All abortions.
    unintended_pregnancies DOUBLE, -- Unintended pregnancies.
    safe_abortions DOUBLE, -- Safe abortions.
    cost_of_care DOUBLE, -- Direct cost of pregnancy and newborn care with all needs met, in US$ of that year.
    mmr DOUBLE, -- Maternal deaths per 100,000 live births.
    unsafe_case_fatality DOUBLE, -- Deaths per 100,000 unsafe abortions.
    file VARCHAR -- The publisher's file; see sources.files.
);
