-- What was adjusted, beside the figures as reported.
SELECT report, method, label, count(reported) AS figures, sum(coalesce(reported, quantity)) AS reported, sum(quantity) AS used,
    count(*) FILTER (adjustment LIKE '%outlier%') AS outliers, count(*) FILTER (adjustment LIKE '%missing%') AS scaled
FROM selection JOIN services USING (organisation, country) JOIN methods USING (method)
WHERE year BETWEEN first_year AND last_year AND {{ may_be_shown("method") }}
GROUP BY report, method, label HAVING count(services.reported) > 0 ORDER BY ALL;
