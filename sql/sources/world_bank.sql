-- World Development Indicators.
CREATE TABLE sources.world_bank (
    indicator VARCHAR, -- SH.DYN.MORT is under-five mortality, and SP.DYN.IMRT.IN infant mortality.
    country VARCHAR,
    year INTEGER,
    value DOUBLE, -- In the indicator's unit.
    file VARCHAR -- The publisher's file; see sources.files.
);
