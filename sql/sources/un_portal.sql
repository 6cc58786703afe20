-- Median estimates exported from the UN's data portal.
CREATE TABLE sources.un_portal (
    country VARCHAR,
    year INTEGER,
    indicator VARCHAR, -- The portal's name for it.
    category VARCHAR, -- The women it is about.
    value DOUBLE, -- In the unit that the indicator names.
    file VARCHAR -- The publisher's file; see sources.files.
);
