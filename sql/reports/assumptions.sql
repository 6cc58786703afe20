-- Each programme's values in the period, as their range by source.
WITH near AS (
    SELECT report, assumptions.*, assumptions.organisation IS NULL AS is_default
    FROM selection JOIN assumptions USING (country)
    WHERE coalesce(assumptions.organisation, selection.organisation) = selection.organisation
        AND coalesce(year, first_year) BETWEEN first_year AND last_year
        AND parameter IN (SELECT unnest(getvariable('parameters')))
        AND (method IS NULL OR (report, country, method) IN (SELECT DISTINCT (report, country, method) FROM shown))
    QUALIFY is_default = min(is_default) OVER (PARTITION BY report, selection.organisation, country, parameter, method, age_group, year)
)
SELECT report, country, parameter, method, source, level, min(value) AS lowest, max(value) AS highest
FROM near
GROUP BY ALL ORDER BY ALL;
