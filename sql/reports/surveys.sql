-- The surveys behind them.
SELECT report, country, year, women, modern, source
FROM selection JOIN surveys_used USING (organisation, country)
WHERE (organisation, country) IN (SELECT (organisation, country) FROM programmes WHERE mode = 'organisation')
ORDER BY ALL;
