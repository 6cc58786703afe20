-- The programmes of each country that has areas.
CREATE TABLE area_programmes (
    organisation VARCHAR NOT NULL,
    country VARCHAR NOT NULL,
    area VARCHAR, -- The area that the organisation is, if it is one.
    is_counted BOOLEAN NOT NULL -- False if national_results leaves it out, because a whole area already holds its users.
);
