-- What is doubtful, unreachable or left out in each scenario.
CREATE TABLE scenario_warnings (
    scenario VARCHAR NOT NULL,
    year INTEGER,
    code VARCHAR NOT NULL, -- The kind of warning, such as fast_gain or goal_exceeded.
    message VARCHAR NOT NULL, -- The warning in English.
    details VARCHAR NOT NULL -- The figures in the message, as JSON.
);
