-- No result is negative, infinite or NaN.
SELECT organisation, country, year
FROM (FROM results UNION ALL FROM lifespan_results)
WHERE {% for name in RESULTS %}{{ name }} < 0 OR NOT isfinite({{ name }}){{ " OR " if not loop.last }}{% endfor %};
