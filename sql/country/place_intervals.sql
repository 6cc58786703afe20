-- The intervals of the country's results, and of its areas' pregnancies averted.
SELECT report, area, year, indicator, lower, upper
FROM {{ country_reports() }} JOIN area_intervals USING (country)
WHERE year BETWEEN first_year AND last_year AND (area IS NULL OR indicator = 'pregnancies_averted') ORDER BY ALL;
