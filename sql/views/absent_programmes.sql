-- Who is missing from a year's totals: each programme with no services in a year that any programme of its mode reports.
CREATE VIEW absent_programmes AS
WITH years AS (
    SELECT DISTINCT mode, year FROM results JOIN programmes USING (organisation, country)
), served AS (
    SELECT DISTINCT organisation, country, year
    FROM services JOIN programmes USING (organisation, country)
    WHERE year BETWEEN first_year AND last_year
)
SELECT organisation, country, mode, year,
    year BETWEEN first_year AND last_year AS has_results -- True if the totals still hold its continuing users in that year.
FROM programmes JOIN years USING (mode) ANTI JOIN served USING (organisation, country, year);
