-- Names in the publishers' files that match no country, and so were not used.
CREATE TABLE sources.unmatched (
    name VARCHAR, -- The codes and name as the file has them.
    file VARCHAR -- The publisher's file; see sources.files.
);
