-- 95% ranges as proportions of a value. An override's own bounds come first, then a binding range, then a publisher's bounds in defaults, then the rest of these.
CREATE TABLE ranges (
    parameter VARCHAR NOT NULL,
    family VARCHAR, -- The family of methods; or Borrowed, for a wider group's value; or Each country, if countries draw it apart. NULL for all.
    low DOUBLE NOT NULL, -- The low end over the value. For effectiveness, continuation and survival, over 1 less the value; for our ranges of abortion_share and unsafe_share, of the odds.
    high DOUBLE NOT NULL, -- The high end, likewise.
    binding BOOLEAN NOT NULL, -- True for a range in your settings.
    source VARCHAR NOT NULL
);
