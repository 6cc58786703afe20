-- Every survey of contraceptive use at hand: yours, and the edition's for other countries.
CREATE TABLE surveys (
    organisation VARCHAR, -- NULL unless the survey is of one programme's own area.
    country VARCHAR NOT NULL,
    {{ survey() }}
);
