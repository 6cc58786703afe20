-- Their warnings.
SELECT scenario, year, code, details FROM scenario_warnings
WHERE scenario IN {{ scenarios_shown() }} ORDER BY rowid;
