-- The publishers' files that the edition was made from.
CREATE TABLE sources.files (
    source VARCHAR, -- The table in this schema that holds its figures.
    publisher VARCHAR, -- Who publishes it.
    citation VARCHAR, -- How to cite it.
    licence VARCHAR, -- The terms of its use.
    address VARCHAR, -- Where it was downloaded from; NULL if it was saved by hand.
    checksum VARCHAR, -- SHA-256 of the file.
    file VARCHAR -- The publisher's file; see sources.files.
);
