-- A row per file in inputs/scenarios.
CREATE TABLE scenarios (
    scenario VARCHAR NOT NULL,
    model VARCHAR NOT NULL, -- goal, projection, famplan, component_projection or emu.
    title VARCHAR, -- The title in the file, if it has one.
    organisation VARCHAR,
    country VARCHAR,
    first_year INTEGER NOT NULL, -- First year with results. For a projection it is the last survey's.
    last_year INTEGER NOT NULL, -- Last year with results.
    goal VARCHAR, -- The kind of goal, or for emu the kind of data; NULL for a past trend and for the models without one.
    market VARCHAR, -- The market of a share goal.
    women VARCHAR, -- Whom prevalence is of, all or married; NULL if the file does not say.
    against VARCHAR, -- The famplan scenario that averted outcomes are counted from; NULL for unchanged use.
    yearly_gain DOUBLE, -- Points of modern prevalence added in an average year. 1.5 is a strong programme.
    share_achieving DOUBLE, -- Share of the edition's intervals between surveys that gained as fast; NULL without them.
    country_best_gain DOUBLE, -- The country's fastest yearly gain between two surveys.
    file VARCHAR NOT NULL
);
