-- UN estimates and projections of women aged 15-49 by marital status.
CREATE TABLE sources.married_women (
    country VARCHAR,
    year INTEGER,
    married DOUBLE, -- Women married or in a union.
    unmarried DOUBLE, -- Other women.
    file VARCHAR -- The publisher's file; see sources.files.
);
