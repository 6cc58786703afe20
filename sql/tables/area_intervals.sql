-- 95% uncertainty intervals of area_results and national_results. Never sum them.
CREATE TABLE area_intervals (
    country VARCHAR NOT NULL,
    area VARCHAR, -- NULL for the whole country.
    year INTEGER NOT NULL,
    indicator VARCHAR NOT NULL,
    lower DOUBLE, -- 2.5% of the draws give less. NULL if the result is.
    median DOUBLE, -- Half of the draws give less.
    upper DOUBLE -- 2.5% of the draws give more.
);
