-- The overrides that apply to each report's programmes.
SELECT DISTINCT report, parameter, overrides.country, overrides.area, label, year, age_group, value, source
FROM selection
JOIN overrides
    ON coalesce(overrides.organisation, selection.organisation) = selection.organisation
    AND coalesce(overrides.country, selection.country) = selection.country
LEFT JOIN methods USING (method)
WHERE (method IS NULL OR (report, method) IN (SELECT DISTINCT (report, method) FROM shown))
    AND overrides."row" IS NOT NULL AND (area IS NULL OR (selection.organisation, selection.country, area) IN (SELECT DISTINCT (organisation, country, area) FROM services WHERE area IS NOT NULL))
    AND {{ parameter_may_be_shown() }}
ORDER BY ALL;
