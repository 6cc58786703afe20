-- The values used by the chosen programmes.
FROM assumptions
WHERE country IN (SELECT country FROM selection)
    AND (organisation IS NULL OR (organisation, country) IN (SELECT (organisation, country) FROM selection))
    AND {{ may_be_shown("method") }} AND {{ parameter_may_be_shown() }};
