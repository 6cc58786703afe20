-- The stored intervals of the reports that cover the same ground.
SELECT report, timeframe, indicator, lower, upper
FROM {{ whole_reports() }} AS whole
JOIN total_intervals ON whole.organisation = total_intervals.organisation
    AND whole.country IS NOT DISTINCT FROM total_intervals.country AND year IS NULL
ORDER BY ALL;
