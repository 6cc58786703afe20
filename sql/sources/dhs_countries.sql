-- The DHS Program's country codes.
CREATE TABLE sources.dhs_countries (
    country VARCHAR,
    dhs_code VARCHAR, -- Two letters, often not the ISO code.
    file VARCHAR -- The publisher's file; see sources.files.
);
