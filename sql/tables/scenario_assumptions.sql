-- The values behind each scenario. A goal also uses its programme's other parameters.
CREATE TABLE scenario_assumptions (
    scenario VARCHAR NOT NULL,
    parameter VARCHAR NOT NULL,
    method VARCHAR, -- NULL for a value of the whole scenario.
    year INTEGER, -- NULL where one value holds for all years.
    value DOUBLE, -- The value used; NULL if there is none.
    unit VARCHAR NOT NULL,
    source VARCHAR NOT NULL
);
