-- Services as they were read, a row per input row, or per month and segment of an import, with any history made up from a baseline. Your own segments are further columns.
CREATE TABLE services (
    {{ key() }},
    method VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL, -- Procedures, devices, cycles, doses or pieces, before wastage.
    from_baseline BOOLEAN NOT NULL, -- True if the row was made up to reproduce a baseline prevalence, and not entered.
    {{ origin() }},
    period VARCHAR, -- 2025-03, the calendar quarter 2025Q1, or 2025-02 to 2025-05; NULL for the year as a whole.
    {{ segments() }}
    reporting_rate DOUBLE, -- The share of expected reports that came in, where it is known.
    reported DOUBLE, -- The figure as reported, if [adjust] changed quantity; else NULL.
    adjustment VARCHAR -- Why it was changed: outlier, missing reports, or both.
);
