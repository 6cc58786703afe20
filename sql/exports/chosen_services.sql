-- The services that may be shown, with their history.
SELECT services.*
FROM selection JOIN services USING (organisation, country) JOIN methods USING (method)
WHERE year <= last_year AND (getvariable('abortion_care') OR kind NOT IN ('abortion', 'pac'));
