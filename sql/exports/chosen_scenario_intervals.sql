-- Budgets' intervals, when nothing narrower was chosen.
FROM scenario_intervals WHERE getvariable('everything');
