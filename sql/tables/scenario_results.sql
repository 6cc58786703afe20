-- The scenarios' figures. They are for planning, and are never targets for providers. Filter on method and age_group before you sum.
CREATE TABLE scenario_results (
    scenario VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    method VARCHAR NOT NULL, -- The method's name, or all for the total.
    age_group VARCHAR, -- Five-year age group; NULL for all ages.
    indicator VARCHAR NOT NULL, -- What the value is; docs/planning.md lists each model's.
    value DOUBLE -- The figure, unrounded. Prevalence is in per cent. NULL if an assumption is missing.
);
