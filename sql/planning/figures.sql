-- Their figures.
SELECT scenario_results.*, label, family
FROM scenario_results LEFT JOIN methods USING (method)
WHERE scenario IN {{ scenarios_shown() }} AND {{ scenario_method_may_be_shown() }}
ORDER BY scenario, indicator, method, age_group, year;
