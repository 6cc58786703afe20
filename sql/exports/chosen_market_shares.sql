-- The shares that may be shown.
SELECT * EXCLUDE (report) FROM {{ selected("market_shares") }}
WHERE getvariable('abortion_care') OR market NOT IN ('abortion', 'pac');
