-- Spending against the lifespan impacts of the same year's services. Never sum or average the ratios.
CREATE TABLE value_for_money (
    {{ key() }},
    spending DOUBLE, -- In the report's currency, at the prices and exchange rates of the year it was spent.
    spending_at_price_year DOUBLE, -- The same, at the prices of the price year.
    {{ doubles(COST_PER.values() | list + ["costs_saved"]) }},
{% for name, impact in COST_PER.items() %}
    {{ name }} DOUBLE, -- spending / {{ impact }}.
{%- endfor %}
    savings_per_unit_spent DOUBLE -- costs_saved / spending_at_price_year.
);
