-- The outlines for its map.
SELECT report, area, polygons, source FROM {{ country_reports() }} JOIN outlines USING (country) ORDER BY ALL;
