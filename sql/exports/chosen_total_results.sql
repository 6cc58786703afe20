-- The chosen programmes' results, summed.
{{ chosen_totals("mode") }};
