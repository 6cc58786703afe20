-- Results for each value of each segment. Filter on one segment and one timeframe: those rows sum to the programme's.
CREATE TABLE segment_results (
    {{ key() }},
    timeframe VARCHAR NOT NULL,
    segment VARCHAR NOT NULL, -- area, site, channel, grant, age_group, or one of your own.
    value VARCHAR, -- The segment's value; NULL for the services that have none.
    clients DOUBLE, -- Of contraception in the year: a year's supplies count as one, as does a lasting method.
    {{ doubles(RESULTS) }}
);
