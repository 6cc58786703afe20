-- The intervals, unless they hold abortion care that may not be shown.
SELECT * EXCLUDE (report) FROM {{ selected("intervals") }}
WHERE (organisation, country) NOT IN {{ programmes_with_hidden_care() }};
