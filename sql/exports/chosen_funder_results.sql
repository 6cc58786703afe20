-- The funders' results, likewise.
SELECT * EXCLUDE (report) FROM {{ selected("funder_results") }}
WHERE (organisation, country) NOT IN {{ programmes_with_hidden_care() }};
