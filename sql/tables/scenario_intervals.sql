-- 95% uncertainty intervals of what a budget buys or a cut loses, over all its years.
CREATE TABLE scenario_intervals (
    scenario VARCHAR NOT NULL,
    {{ interval() }}
);
