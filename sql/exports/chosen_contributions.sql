-- National contributions, with abortion care only where it may be shown.
SELECT * EXCLUDE (report) FROM {{ contributions_shown() }};
