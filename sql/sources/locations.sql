-- The UN's lists of countries.
CREATE TABLE sources.locations (
    country VARCHAR,
    subregion VARCHAR, -- The sub-region as the file names it.
    file VARCHAR -- The publisher's file; see sources.files.
);
