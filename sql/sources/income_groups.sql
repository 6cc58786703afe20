-- The World Bank's income groups.
CREATE TABLE sources.income_groups (
    country VARCHAR,
    income_group VARCHAR, -- Low, Lower middle, Upper middle or High.
    file VARCHAR -- The publisher's file; see sources.files.
);
