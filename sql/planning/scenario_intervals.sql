-- Budgets' intervals.
FROM scenario_intervals WHERE timeframe = 'lifespan' ORDER BY ALL;
