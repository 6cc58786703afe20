{% macro key() -%}
    organisation VARCHAR NOT NULL,
    country VARCHAR NOT NULL,
    year INTEGER NOT NULL
{%- endmacro %}

{% macro doubles(names) -%}
{% for name in names %}
    {{ name }} DOUBLE{{ "," if not loop.last }}
{%- endfor %}
{%- endmacro %}

{# SQL's sum skips NULLs, which would pass an unknown off as zero. #}
{% macro sums(names) -%}
{% for name in names %}
    CASE WHEN count({{ name }}) = count(*) THEN sum({{ name }}) END AS {{ name }}{{ "," if not loop.last }}
{%- endfor %}
{%- endmacro %}

{% macro origin() -%}
    file VARCHAR,
    sheet VARCHAR,
    "row" INTEGER
{%- endmacro %}

{% macro survey() -%}
    year INTEGER NOT NULL, -- Year of the survey.
    women VARCHAR NOT NULL, -- The population base: all or married.
    modern DOUBLE, -- Share of those women using a modern method.
    lapm DOUBLE, -- Share using a long-acting or permanent method; part of modern.
    traditional DOUBLE, -- Share using a traditional method.
    unmet_need DOUBLE, -- Share of married women with an unmet need.
    source VARCHAR
{%- endmacro %}

{# A table's rows for the programmes and years of each report. #}
{% macro selected(table) -%}
    (
        SELECT report, {{ table }}.*
        FROM selection JOIN {{ table }} USING (organisation, country)
        WHERE year BETWEEN first_year AND last_year
    )
{%- endmacro %}

{# National contributions of contraception. A warehouse of format 1 has abortion care's in them. #}
{% macro contributions_shown() -%}
    (
        WITH care AS (
            SELECT organisation, country, year, {{ sums(CARE_IMPACTS) }}
            FROM abortion_care WHERE (SELECT schema_version FROM run_info) = 1
            GROUP BY organisation, country, year
        )
        SELECT contributions.* REPLACE (
        {% for name in CARE_IMPACTS %}
            contributions.{{ name }} - coalesce(care.{{ name }}, 0) AS {{ name }}{{ "," if not loop.last }}
        {%- endfor %}
        )
        FROM {{ selected("contributions") }} AS contributions LEFT JOIN care USING (organisation, country, year)
    )
{%- endmacro %}

{% macro programmes_with_hidden_care() -%}
    (SELECT (organisation, country) FROM abortion_care WHERE NOT getvariable('abortion_care'))
{%- endmacro %}

{% macro may_be_shown(method) -%}
    (getvariable('abortion_care') OR coalesce({{ method }}, '') NOT IN (SELECT method FROM methods WHERE kind IN ('abortion', 'pac')))
{%- endmacro %}

{% macro parameter_may_be_shown(parameter="parameter") -%}
    (getvariable('abortion_care') OR NOT regexp_matches({{ parameter }}, 'pac|fatality|abortion_death|abortion_yld'))
{%- endmacro %}

{% macro warning_may_be_shown() -%}
    {{ may_be_shown("warnings.method") }}
    AND {{ parameter_may_be_shown("regexp_extract(details, '\"parameter\":[^,]*')") }}
    AND (getvariable('abortion_care') OR NOT regexp_matches(details, '"(abortion|pac)"'))
{%- endmacro %}

{# Results summed by some keys and year, with the programmes that have no services in that year. #}
{% macro totals(keys) -%}
WITH totals AS (
    SELECT {{ keys }}, year, count(*) AS programmes, {{ sums(RESULTS) }}
    FROM results JOIN programmes USING (organisation, country)
    GROUP BY {{ keys }}, year
), absent AS (
    SELECT {{ keys }}, year, string_agg(organisation || ' (' || country || ')', '; ' ORDER BY organisation, country) AS missing
    FROM absent_programmes
    GROUP BY {{ keys }}, year
)
SELECT totals.*, missing FROM totals LEFT JOIN absent USING ({{ keys }}, year)
{%- endmacro %}

{% macro scenarios_shown() -%}
    (SELECT scenario FROM scenarios WHERE getvariable('abortion_care') OR coalesce(market, '') NOT IN ('abortion', 'pac'))
{%- endmacro %}

{% macro scenario_method_may_be_shown() -%}
    (getvariable('abortion_care') OR method <> 'abortion')
{%- endmacro %}

{% macro interval() -%}
    timeframe VARCHAR NOT NULL,
    indicator VARCHAR NOT NULL,
    lower DOUBLE, -- 2.5% of the draws give less. NULL if the result is.
    median DOUBLE, -- Half of the draws give less.
    upper DOUBLE -- 2.5% of the draws give more.
{%- endmacro %}

{# The reports of a whole period and all methods, for one programme or a whole organisation. #}
{% macro whole_reports() -%}
    (
        SELECT report, organisation, CASE WHEN count(*) = 1 THEN min(country) END AS country
        FROM selection
        LEFT JOIN (SELECT *, count(*) OVER (PARTITION BY organisation) AS in_all FROM programmes)
            USING (organisation, country, first_year, last_year)
        GROUP BY report, organisation
        HAVING count(in_all) = count(*) AND count(*) IN (1, min(in_all))
            AND NOT bool_or((organisation, country) IN {{ programmes_with_hidden_care() }})
    )
{%- endmacro %}

{# Rows of impacts, each with the share of its unsafe abortions that is least safe, if that is known. #}
{% macro with_least_safe(rows) -%}
    (
        WITH shares AS (FROM assumptions WHERE parameter = 'least_safe_share')
        SELECT counted.*, unsafe_abortions_averted * coalesce(own.value, shared.value) AS least_safe_abortions_averted
        FROM {{ rows }} AS counted
        LEFT JOIN shares AS own ON own.organisation = counted.organisation AND own.country = counted.country
            AND coalesce(own.year, counted.year) = counted.year
        LEFT JOIN shares AS shared ON shared.organisation IS NULL AND shared.country = counted.country
            AND coalesce(shared.year, counted.year) = counted.year
    )
{%- endmacro %}
