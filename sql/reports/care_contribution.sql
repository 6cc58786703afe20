-- Abortion care's national contribution over the period.
SELECT report, {{ sums(CARE_IMPACTS) }}
FROM {{ selected("abortion_care") }} WHERE getvariable('abortion_care')
GROUP BY report;
