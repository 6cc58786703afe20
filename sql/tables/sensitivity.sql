-- Annual impacts summed over the reporting period, with one parameter alone at each end of its range.
CREATE TABLE sensitivity (
    organisation VARCHAR NOT NULL,
    country VARCHAR, -- NULL for all the countries of an organisation that has several.
    indicator VARCHAR NOT NULL,
    parameter VARCHAR NOT NULL,
    low DOUBLE NOT NULL, -- The lower of the two results.
    high DOUBLE NOT NULL -- The higher of the two results.
);
