-- The impacts that may be shown.
SELECT * EXCLUDE (report) FROM shown;
