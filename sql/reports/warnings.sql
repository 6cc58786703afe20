-- Warnings about each report's programmes.
SELECT DISTINCT report, warnings.country, year, label, code, details
FROM selection
JOIN warnings
    ON coalesce(warnings.organisation, selection.organisation) = selection.organisation
    AND coalesce(warnings.country, selection.country) = selection.country
LEFT JOIN methods USING (method)
WHERE code NOT IN ('file', 'after_period', 'names_alike') AND coalesce(year, last_year) <= last_year
    AND (getvariable('abortion_care') OR (
        coalesce(kind, '') NOT IN ('abortion', 'pac') AND NOT regexp_matches(details, '"(abortion|pac)"')
    ))
ORDER BY ALL;
