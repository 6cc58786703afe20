-- The funding as it was read. A NULL segment means all its values.
CREATE TABLE funding (
    funder VARCHAR NOT NULL,
    {{ key() }},
    {{ segments() }}
    share DOUBLE, -- The funder's share of those services: as given, or its amount over their spending.
    spending DOUBLE, -- What it paid, in the report's currency at that year's prices; NULL if not known.
    {{ origin() }}
);
