-- Safe abortion and post-abortion care by type: its share of all abortions, and its national contribution, which is the impact of the year's gain in that share. That is another basis than that of contributions, so never add the two.
CREATE TABLE abortion_care (
    {{ key() }},
    method VARCHAR NOT NULL, -- The type of procedure. All post-abortion care is under pac, whatever it was entered as.
    procedures DOUBLE, -- Procedures after wastage.
    national_abortions DOUBLE, -- All abortions in the country, safe and unsafe.
    share DOUBLE, -- procedures / national_abortions, as a fraction.
{% for name in CARE_IMPACTS %}
    {{ name }} DOUBLE{{ "," if not loop.last }} -- National contribution, which may be negative. {{ INDICATORS[name].meaning }}
{%- endfor %}
);
