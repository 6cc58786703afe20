-- The built-in methods and your own.
CREATE TABLE methods (
    method VARCHAR NOT NULL, -- The name used in the inputs and in the other tables.
    label VARCHAR NOT NULL, -- The name shown in reports.
    kind VARCHAR NOT NULL, -- short_term, long_acting, sterilisation, abortion or pac.
    family VARCHAR NOT NULL, -- The heading under which charts group it.
    unit VARCHAR NOT NULL, -- What a quantity counts.
    duration INTEGER NOT NULL, -- The most years that a long-acting service protects; otherwise 1.
    modelled_on VARCHAR -- For a method of your own, the one whose defaults it takes.
);
