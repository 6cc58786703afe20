-- Every value used says where it comes from.
SELECT country, parameter FROM assumptions WHERE value IS NOT NULL AND (source IS NULL OR level IS NULL);
