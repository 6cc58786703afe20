-- Results summed over each organisation's countries. NULL if any country's is.
CREATE VIEW organisation_results AS
SELECT organisation, year, count(*) AS programmes, {{ sums(RESULTS) }}
FROM results
GROUP BY organisation, year;
