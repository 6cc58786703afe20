-- Abortion care, if it may be shown.
SELECT * EXCLUDE (report) FROM {{ selected("abortion_care") }} WHERE getvariable('abortion_care');
