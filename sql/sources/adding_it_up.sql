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
    file VARCHAR, -- The publisher's file; see sources.files.
    least_safe_abortions DOUBLE, -- Abortions by an untrained provider, with a dangerous method.
    full_cost_of_care DOUBLE, -- cost_of_care, with the indirect costs too.
    full_cost_of_unintended DOUBLE, -- The part of that which is for unintended pregnancies.
    unintended_with_needs_met DOUBLE, -- Unintended pregnancies if all needs for contraception were met.
    subregion_births DOUBLE, -- The whole sub-region's, given for a country that has no estimate of its own.
    subregion_abortions DOUBLE, -- Likewise.
    subregion_unintended_pregnancies DOUBLE, -- Likewise.
    subregion_safe_abortions DOUBLE, -- Likewise.
    subregion_least_safe_abortions DOUBLE -- Likewise.
);
