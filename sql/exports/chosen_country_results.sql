-- The chosen programmes' results, summed by country.
{{ chosen_totals("country, mode") }};
