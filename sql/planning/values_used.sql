-- What they rest on.
SELECT scenario_assumptions.*, label
FROM scenario_assumptions LEFT JOIN methods USING (method)
WHERE scenario IN {{ scenarios_shown() }} ORDER BY scenario_assumptions.rowid;
