-- Modelled contraceptive use of whole-country programmes, from their baseline year on.
CREATE TABLE prevalence (
    {{ key() }},
    method VARCHAR NOT NULL, -- The method's name, or all for the total.
    users DOUBLE, -- Women using the method in the year.
    women DOUBLE, -- Women aged 15-49 in the area; only the married if the baseline or the settings say so.
    prevalence DOUBLE, -- Users per 100 women; NULL in a year with no services entered. Never sum across areas or years.
    additional_users DOUBLE, -- Users less those of the year before; NULL if either year is not known.
    users_since_baseline DOUBLE -- Users less those of the first year in this table that is known.
);
