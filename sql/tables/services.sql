-- Services as they were read, a row per input row, with any history made up from a baseline.
CREATE TABLE services (
    {{ key() }},
    method VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL, -- Procedures, devices, cycles, doses or pieces, before wastage.
    from_baseline BOOLEAN NOT NULL, -- True if the row was made up to reproduce a baseline prevalence, and not entered.
    {{ origin() }}
);
