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

{% macro segments() -%}
    area VARCHAR,
    site VARCHAR,
    channel VARCHAR,
    "grant" VARCHAR,
    age_group VARCHAR, -- The clients' ages, such as 15-19, <20 or 25+; NULL if not given.
{%- endmacro %}

{% macro of_area() -%}
    women DOUBLE, -- Women aged 15-49. NULL for an area without a population.
    prevalence DOUBLE, -- Users per 100 women. NULL without a population, or if missing is not 0.
    missing INTEGER NOT NULL, -- How many of the smallest areas in it have no services in the year. If not 0, the results lack them.
    months INTEGER, -- The months of the year that have services, where the rows say.
    partial INTEGER NOT NULL, -- How many of the smallest areas in it have fewer months than the country. If not 0, its results are too low.
    reporting_rate DOUBLE, -- The mean share of expected reports that came in, where it is known.
    {{ doubles(RESULTS) }}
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
        WHERE report IN (SELECT report FROM selection GROUP BY report HAVING min(organisation) = max(organisation))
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

{# Each country report's country and years. The query's one value lists those reports. #}
{% macro country_reports() -%}
    (
        SELECT report, country, min(first_year) AS first_year, max(last_year) AS last_year
        FROM selection WHERE report IN (SELECT unnest($1::INTEGER[])) GROUP BY report, country
    )
{%- endmacro %}

{# The results that hold no abortion care, or all if that may be shown or the country has none. #}
{% macro country_may_be_shown() -%}
    (getvariable('abortion_care') OR country NOT IN (SELECT country FROM abortion_care))
{%- endmacro %}

{# As totals, for the programmes and methods of an export. #}
{% macro chosen_totals(keys) -%}
WITH own AS (
    SELECT organisation, country, year, {{ sums(RESULTS) }}
    FROM shown WHERE timeframe = 'annual' AND scope = 'total' GROUP BY organisation, country, year
), totals AS (
    SELECT {{ keys }}, year, count(*) AS programmes, {{ sums(RESULTS) }}
    FROM own JOIN programmes USING (organisation, country) GROUP BY {{ keys }}, year
), absent AS (
    SELECT {{ keys }}, year, string_agg(organisation || ' (' || country || ')', '; ' ORDER BY organisation, country) AS missing
    FROM absent_programmes SEMI JOIN selection USING (organisation, country) GROUP BY {{ keys }}, year
)
SELECT totals.*, missing FROM totals LEFT JOIN absent USING ({{ keys }}, year)
{%- endmacro %}

{% macro of_whole_countries(table) -%}
SELECT {{ table }}.* FROM {{ table }} JOIN (
    SELECT country, min(first_year) AS first_year, max(last_year) AS last_year
    FROM area_programmes LEFT JOIN selection USING (organisation, country)
    GROUP BY country HAVING count(report) = count(*) OR getvariable('every_organisation')
) USING (country)
WHERE year BETWEEN first_year AND last_year AND {{ country_may_be_shown() }}
{%- endmacro %}
