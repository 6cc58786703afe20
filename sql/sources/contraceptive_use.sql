-- UN World Contraceptive Use: a row per survey, in per cent.
CREATE TABLE sources.contraceptive_use (
    country VARCHAR,
    year INTEGER, -- Middle of the fieldwork.
    survey VARCHAR, -- The kind of survey.
    population VARCHAR, -- MW married, EM ever married, AL all women, SA sexually active; others as in the file.
    coverage_note VARCHAR, -- The UN's note on the area covered.
{% for name in ["any_method", "modern", "female_sterilisation", "male_sterilisation", "iud", "implant", "injectable", "pill", "male_condom", "female_condom", "traditional"] %}
    {{ name }} DOUBLE, -- Per cent using: {{ name | replace("_", " ") }}.
{%- endfor %}
    unmet_need DOUBLE, -- Per cent with an unmet need.
    file VARCHAR -- The publisher's file; see sources.files.
);
