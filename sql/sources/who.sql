-- WHO's estimates for countries.
CREATE TABLE sources.who (
    indicator VARCHAR, -- WHO's code; MDG_0000000026 is the maternal mortality ratio.
    country VARCHAR,
    year INTEGER, -- The year, or the last year of a period.
    value DOUBLE, -- In the indicator's unit.
    lower DOUBLE, -- Low end of WHO's interval: 80% for the MMR, 95% for abortion.
    upper DOUBLE, -- High end of that interval.
    file VARCHAR -- The publisher's file; see sources.files.
);
