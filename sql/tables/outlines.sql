-- Areas' outlines, from inputs/areas.geojson or from a DHIS2 server, thinned for drawing.
CREATE TABLE outlines (
    country VARCHAR NOT NULL,
    area VARCHAR NOT NULL,
    polygons VARCHAR NOT NULL, -- As the coordinates of a GeoJSON MultiPolygon.
    source VARCHAR
);
