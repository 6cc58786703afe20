-- The scenarios that may be shown.
SELECT scenarios.*, name, name_fr, name_es
FROM scenarios LEFT JOIN countries USING (country)
WHERE scenario IN {{ scenarios_shown() }} ORDER BY scenario;
