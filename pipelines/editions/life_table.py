"""Survival and child mortality from a life table's central death rates (mx)."""

import polars as pl

BOYS_PER_GIRL = 1.05


def one_year_survival(death_rate: pl.Expr) -> pl.Expr:
    """The fifth root of five-year survival, at a constant rate (Impact 2, section 3.1.1a)."""
    return (-death_rate).exp()


def infant_risk(m0: pl.Expr) -> pl.Expr:
    """The risk of dying before age one, with Keyfitz's rule for the time lived by those who do."""
    lived = (0.07 + 1.7 * m0).clip(upper_bound=0.35)
    return m0 / (1 + (1 - lived) * m0)


def under5_risk(m0: pl.Expr, m1: pl.Expr) -> pl.Expr:
    """The risk of dying before five. Those who die aged 1-4 live 1.5 of those years."""
    child_risk = 4 * m1 / (1 + (4 - 1.5) * m1)
    return 1 - (1 - infant_risk(m0)) * (1 - child_risk)


def both_sexes(girls: pl.Expr, boys: pl.Expr) -> pl.Expr:
    return (girls + BOYS_PER_GIRL * boys) / (1 + BOYS_PER_GIRL)
