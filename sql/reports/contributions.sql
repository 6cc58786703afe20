-- National contribution, less that of abortion care where reports leave it out.
WITH hidden AS (
    SELECT organisation, country, year, {{ sums(CARE_IMPACTS) }}
    FROM abortion_care WHERE NOT getvariable('abortion_care')
    GROUP BY organisation, country, year
)
SELECT contributions.* EXCLUDE (organisation) REPLACE (
{% for name in CARE_IMPACTS %}
    contributions.{{ name }} - coalesce(hidden.{{ name }}, 0) AS {{ name }}{{ "," if not loop.last }}
{%- endfor %}
)
FROM {{ selected("contributions") }} AS contributions LEFT JOIN hidden USING (organisation, country, year)
ORDER BY report, country, year;
