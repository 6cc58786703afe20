-- 95% uncertainty intervals of totals over the reporting period, over an organisation's countries, or both.
CREATE TABLE total_intervals (
    organisation VARCHAR NOT NULL,
    country VARCHAR, -- NULL for all the countries of an organisation that has several.
    year INTEGER, -- NULL for the whole reporting period.
    {{ interval() }}
);
