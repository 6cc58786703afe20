-- Results by method, timeframe and scope. Filter on one timeframe and one scope before you sum.
CREATE TABLE impacts (
    {{ key() }},
    method VARCHAR NOT NULL,
    timeframe VARCHAR NOT NULL,
    scope VARCHAR NOT NULL,
    {{ doubles(INDICATORS) }}
);
