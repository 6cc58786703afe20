-- Each report's programmes. `selection` has a row per report and programme, with its period.
SELECT report, country, organisation, name, name_fr, name_es, mode, selection.first_year, selection.last_year,
    programmes.first_year - 1 AS year_before, baseline_year
FROM selection JOIN countries USING (country) JOIN programmes USING (organisation, country)
ORDER BY ALL;
