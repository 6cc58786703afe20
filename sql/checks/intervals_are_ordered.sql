-- Each interval runs from its lower end through its median to its upper end.
SELECT organisation, country, year, indicator
FROM (FROM intervals UNION ALL FROM total_intervals)
WHERE NOT (0 <= lower AND lower <= median AND median <= upper AND isfinite(upper));
