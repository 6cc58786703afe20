-- 95% uncertainty intervals of the results, for all clients. Never sum them: total_intervals has the totals' own.
CREATE TABLE intervals (
    {{ key() }},
    {{ interval() }}
);
