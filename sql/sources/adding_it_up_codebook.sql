-- What the columns of the Adding It Up data set mean.
CREATE TABLE sources.adding_it_up_codebook (
    variable VARCHAR, -- The column's name.
    meaning VARCHAR, -- The codebook's description.
    file VARCHAR -- The publisher's file; see sources.files.
);
