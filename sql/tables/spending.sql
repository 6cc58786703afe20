-- The spending as it was read, a row per input row.
CREATE TABLE spending (
    {{ key() }},
    {{ segments() }}
    spending DOUBLE, -- In the report's currency, at the prices and exchange rates of the year it was spent.
    spending_at_price_year DOUBLE, -- The same, at the prices of the price year.
    {{ origin() }}
);
