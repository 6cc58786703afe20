-- Results summed over all programmes of each mode.
CREATE VIEW total_results AS
{{ totals("mode") }};
