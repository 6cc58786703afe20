-- Modelled prevalence, from the year before the period.
SELECT report, country, year, method, family, users, prevalence, additional_users
FROM selection JOIN prevalence USING (organisation, country) LEFT JOIN methods USING (method)
WHERE year BETWEEN first_year - 1 AND last_year AND prevalence IS NOT NULL
ORDER BY ALL;
