-- Warnings about each report's programmes.
SELECT DISTINCT report, warnings.country, year, label, code, details
FROM selection
JOIN warnings
    ON coalesce(warnings.organisation, selection.organisation) = selection.organisation
    AND coalesce(warnings.country, selection.country) = selection.country
LEFT JOIN methods USING (method)
WHERE code NOT IN ('file', 'after_period', 'before_period', 'names_alike', 'same_as_another', 'missing_from_totals', 'range_not_used', 'starter_changed')
    AND coalesce(year, last_year) <= last_year AND {{ warning_may_be_shown() }}
ORDER BY ALL;
