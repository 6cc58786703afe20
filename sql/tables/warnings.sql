-- What looks wrong or is missing. Nothing was changed because of a warning.
CREATE TABLE warnings (
    organisation VARCHAR, -- NULL if the warning is not about one organisation.
    country VARCHAR,
    year INTEGER,
    method VARCHAR,
    code VARCHAR NOT NULL, -- The kind of warning, such as outlier, gap or missing_assumption.
    message VARCHAR NOT NULL, -- The warning in English.
    details VARCHAR NOT NULL -- The figures in the message, as JSON.
);
