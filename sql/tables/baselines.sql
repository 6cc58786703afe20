-- Baseline prevalence by method, as it was read or filled from a survey.
CREATE TABLE baselines (
    {{ key() }},
    method VARCHAR NOT NULL,
    women VARCHAR NOT NULL, -- The population base: all or married.
    prevalence DOUBLE NOT NULL, -- Share of those women using the method, as a fraction.
    {{ origin() }},
    source VARCHAR -- The survey, if the baseline was filled from the edition.
);
