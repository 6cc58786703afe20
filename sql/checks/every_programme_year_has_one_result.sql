-- Each programme has exactly one result for each year of its period.
SELECT organisation, country
FROM programmes LEFT JOIN results USING (organisation, country)
GROUP BY organisation, country, first_year, last_year
HAVING count(year) <> last_year - first_year + 1 OR count(DISTINCT year) <> count(year);
