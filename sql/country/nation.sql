-- The country's results, from the year before the period.
SELECT report, national_results.*, year >= first_year AS in_period, {{ country_may_be_shown() }} AS is_whole
FROM {{ country_reports() }} JOIN national_results USING (country)
WHERE year BETWEEN first_year - 1 AND last_year ORDER BY report, year;
