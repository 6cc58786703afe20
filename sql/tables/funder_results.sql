-- Each funder's share of the lifespan results of a year's services. Safe to sum: no result is claimed twice.
CREATE TABLE funder_results (
    funder VARCHAR NOT NULL,
    {{ key() }},
    share DOUBLE, -- Its share of the programme. If it funds only a slice, its share of the programme's pregnancies averted.
    spending DOUBLE, -- What it paid, in the report's currency at that year's prices; NULL if not known.
    {{ doubles(RESULTS) }}
);
