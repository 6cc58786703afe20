-- Impacts summed over each organisation's countries. Incremental rows cover only the programmes with a client profile.
CREATE VIEW organisation_impacts AS
SELECT organisation, year, method, timeframe, scope, count(*) AS programmes, {{ sums(INDICATORS) }}
FROM impacts
GROUP BY organisation, year, method, timeframe, scope;
