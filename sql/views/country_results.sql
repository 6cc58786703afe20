-- Results summed over the organisations in each country. The two modes stay apart, since a whole-country programme already holds the others' users.
CREATE VIEW country_results AS
SELECT country, mode, year, count(*) AS programmes, {{ sums(RESULTS) }}
FROM results JOIN programmes USING (organisation, country)
GROUP BY country, mode, year;
