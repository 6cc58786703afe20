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
