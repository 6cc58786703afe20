-- Results summed over the organisations in each country. The two modes stay apart, since a whole-country programme already holds the others' users.
CREATE VIEW country_results AS
{{ totals("country, mode") }};
