-- The scenarios that may be shown, when nothing narrower was chosen.
FROM scenario_results
WHERE getvariable('everything') AND scenario IN {{ scenarios_shown() }} AND {{ scenario_method_may_be_shown() }};
