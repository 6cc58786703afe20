-- The US GDP deflator, as the mean of each complete year.
CREATE TABLE sources.gdp_deflator (
    year INTEGER,
    value DOUBLE, -- Level of prices.
    file VARCHAR -- The publisher's file; see sources.files.
);
