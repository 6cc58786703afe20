-- National contributions summed over each organisation's countries. Points of prevalence cannot be summed, so they are not here.
CREATE VIEW organisation_contributions AS
SELECT organisation, year, count(*) AS programmes,
    {{ sums(["baseline_users", "users_in_cpr", "additional_users"] + IMPACTS | list) }}
FROM contributions
GROUP BY organisation, year;
