-- A row per programme, which is an organisation in a country.
CREATE TABLE programmes (
    organisation VARCHAR NOT NULL,
    country VARCHAR NOT NULL,
    mode VARCHAR NOT NULL,
    first_year INTEGER NOT NULL, -- First year of the reporting period. Earlier services are history.
    last_year INTEGER NOT NULL, -- Last year of the reporting period.
    baseline_year INTEGER -- Year of the baseline prevalence, if there is one.
);
