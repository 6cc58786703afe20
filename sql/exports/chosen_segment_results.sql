-- The segments' results, unless they hold abortion care that may not be shown.
SELECT * EXCLUDE (report) FROM {{ selected("segment_results") }}
WHERE (organisation, country) NOT IN {{ programmes_with_hidden_care() }};
