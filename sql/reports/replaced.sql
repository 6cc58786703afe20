-- The largest of the wild values that were replaced.
SELECT report, label, year, period, coalesce(site, area, organisation) AS place, sum(reported) AS reported, sum(quantity) AS used
FROM selection JOIN services USING (organisation, country) JOIN methods USING (method)
WHERE year <= last_year AND adjustment LIKE '%outlier%' AND {{ may_be_shown("method") }}
GROUP BY report, label, year, period, place
QUALIFY row_number() OVER (PARTITION BY report ORDER BY sum(reported) DESC, place, period) <= 10 ORDER BY report, reported DESC, place;
