-- Results summed over all programmes of each mode.
CREATE VIEW total_results AS
SELECT mode, year, count(*) AS programmes, {{ sums(RESULTS) }}
FROM results JOIN programmes USING (organisation, country)
GROUP BY mode, year;
