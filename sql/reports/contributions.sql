-- Contraception's national contribution.
SELECT * EXCLUDE (organisation) FROM {{ contributions_shown() }}
ORDER BY report, country, year;
