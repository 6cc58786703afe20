-- What drives those intervals.
SELECT report, indicator, parameter, low, high
FROM {{ whole_reports() }} AS whole
JOIN sensitivity ON whole.organisation = sensitivity.organisation
    AND whole.country IS NOT DISTINCT FROM sensitivity.country
ORDER BY ALL;
