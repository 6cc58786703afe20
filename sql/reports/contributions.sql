-- National contribution, less that of abortion care where reports leave it out.
SELECT * EXCLUDE (organisation) FROM {{ contributions_shown() }}
ORDER BY report, country, year;
