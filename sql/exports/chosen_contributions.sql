-- Contraception's national contributions.
SELECT * EXCLUDE (report) FROM {{ contributions_shown() }};
