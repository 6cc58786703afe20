-- The labels of each import, with their rows in the export and what was decided about them.
CREATE TABLE imported_labels (
    organisation VARCHAR, -- NULL for figures that were left out.
    country VARCHAR,
    year INTEGER,
    method VARCHAR,
    label VARCHAR, -- As the export has it, with its column's heading and its breakdown.
    file VARCHAR, -- The export.
    sheet VARCHAR,
    "rows" VARCHAR, -- The export's rows, as ranges. A long list is cut short.
    decided_by VARCHAR, -- The mapping or the vocabulary.
    left_out VARCHAR, -- Why these figures were not counted. NULL if they were.
    figures DOUBLE, -- Their sum in the export.
    multiplier DOUBLE -- The units that each of them stands for.
);
