-- Global Burden of Disease: maternal causes.
CREATE TABLE sources.burden_of_disease (
    country VARCHAR,
    year INTEGER,
    cause VARCHAR, -- maternal for all maternal disorders; abortion for abortion and miscarriage.
    measure VARCHAR, -- deaths, ylls or ylds.
    metric VARCHAR, -- number, rate or percent.
    age VARCHAR, -- The age group; the defaults use all ages.
    value DOUBLE, -- The estimate.
    file VARCHAR -- The publisher's file; see sources.files.
);
