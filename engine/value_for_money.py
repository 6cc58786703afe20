"""Spending set against lifespan impacts (section 3.3.9)."""

import polars as pl

COST_PER = {
    "cost_per_cyp": "cyp",
    "cost_per_pregnancy_averted": "pregnancies_averted",
    "cost_per_maternal_death_averted": "maternal_deaths_averted",
    "cost_per_daly_averted": "dalys_averted",
}


def value_for_money(spending_and_lifespan_impacts: pl.DataFrame) -> pl.DataFrame:
    """Add the ratios. Annual impacts would miss most of what a long-acting method buys."""

    def per(numerator: str, denominator: str) -> pl.Expr:
        return pl.when(pl.col(denominator) > 0).then(pl.col(numerator) / pl.col(denominator))

    return spending_and_lifespan_impacts.with_columns(
        *(per("spending", impact).alias(name) for name, impact in COST_PER.items()),
        savings_per_unit_spent=per("costs_saved", "spending_at_price_year"),
    )
