-- Its areas' results.
SELECT report, area, parent, year, women, prevalence, missing, partial, months, reporting_rate, users, pregnancies_averted
FROM {{ country_reports() }} JOIN area_results USING (country)
WHERE year BETWEEN first_year - 1 AND last_year ORDER BY report, area, year;
