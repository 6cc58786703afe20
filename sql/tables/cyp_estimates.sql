-- A second estimate, from the Guttmacher Institute's ratios per CYP. Contraception only.
CREATE TABLE cyp_estimates (
    {{ key() }},
    timeframe VARCHAR NOT NULL, -- lifespan: all CYP are credited to the year of service. annual: they are spread over the years of use. Never sum across the two.
    cyp DOUBLE, -- Couple-years of protection credited to the year.
    pregnancies_averted DOUBLE,
    births_averted DOUBLE,
    abortions_averted DOUBLE,
    unsafe_abortions_averted DOUBLE, -- Unsafe abortions averted.
    miscarriages_averted DOUBLE, -- Miscarriages averted.
    maternal_deaths_averted DOUBLE
);
