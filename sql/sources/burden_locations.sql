-- IHME's location numbers for countries.
CREATE TABLE sources.burden_locations (
    country VARCHAR,
    location INTEGER, -- IHME's number.
    file VARCHAR -- The publisher's file; see sources.files.
);
