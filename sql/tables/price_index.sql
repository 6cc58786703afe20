-- The US dollar price index that brings costs to the price year.
CREATE TABLE price_index (
    year INTEGER NOT NULL,
    "index" DOUBLE NOT NULL, -- Level of prices; only its ratios matter.
    source VARCHAR NOT NULL
);
