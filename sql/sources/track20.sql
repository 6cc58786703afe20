-- Track20's surveys, as fractions, with married and unmarried women apart.
CREATE TABLE sources.track20 (
    country VARCHAR,
    year INTEGER, -- Middle of the fieldwork.
    survey VARCHAR, -- The kind of survey.
    in_union BOOLEAN, -- The row is about women in a union.
    population VARCHAR, -- MW married, UW unmarried, AL all women; others as in the file.
    partial BOOLEAN, -- The survey left part of the country out.
    modern DOUBLE, -- Share using a modern method.
    traditional DOUBLE, -- Share using a traditional method.
    unmet_need DOUBLE, -- Share with an unmet need.
    file VARCHAR -- The publisher's file; see sources.files.
);
