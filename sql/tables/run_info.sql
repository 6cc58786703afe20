-- One row: what produced this warehouse.
CREATE TABLE run_info (
    product_version VARCHAR NOT NULL, -- The release of averted.
    schema_version INTEGER NOT NULL, -- The version of these tables' layout.
    edition VARCHAR NOT NULL, -- Name of the edition of defaults.
    edition_checksum VARCHAR NOT NULL, -- SHA-256 that identifies the edition's content.
    run_at TIMESTAMP NOT NULL, -- When the inputs were read, in UTC.
    currency VARCHAR NOT NULL, -- The currency of all money in the results.
    price_year INTEGER NOT NULL, -- The year whose prices costs are in.
    settings VARCHAR NOT NULL, -- Every setting, with its default filled in, as JSON.
    input_checksums VARCHAR NOT NULL -- SHA-256 of each input file by its path, as JSON.
);
