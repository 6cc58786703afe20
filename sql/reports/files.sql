-- The files that hold each report's services.
SELECT DISTINCT report, file
FROM selection JOIN services USING (organisation, country) JOIN methods USING (method)
WHERE file IS NOT NULL AND (getvariable('abortion_care') OR kind NOT IN ('abortion', 'pac'))
ORDER BY ALL;
