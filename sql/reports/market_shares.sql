-- The shares that are known.
SELECT report, country, year, market, share, exceeds_market
FROM {{ selected("market_shares") }}
WHERE share IS NOT NULL AND (getvariable('abortion_care') OR market NOT IN ('abortion', 'pac'))
ORDER BY ALL;
