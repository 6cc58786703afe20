-- Annual results by area. A parent includes its children, so sum only areas that share a parent.
CREATE TABLE area_results (
    country VARCHAR NOT NULL,
    area VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    parent VARCHAR,
    {{ of_area() }}
);
