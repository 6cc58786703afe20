-- UN IGME stillbirth rates.
CREATE TABLE sources.igme (
    country VARCHAR,
    year INTEGER,
    stillbirth_rate DOUBLE, -- Per 1,000 total births.
    lower DOUBLE, -- Low end of the 90% interval.
    upper DOUBLE, -- High end of that interval.
    file VARCHAR -- The publisher's file; see sources.files.
);
