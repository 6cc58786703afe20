"""Survival and child mortality from a life table's central death rates (mx)."""

import polars as pl

BOYS_PER_GIRL = 1.05
FIT_YEARS = (1990, 2000, 2009)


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


def from_model_family(
    models: pl.DataFrame, indicators: pl.DataFrame, known_survival: pl.DataFrame
) -> pl.DataFrame:
    """Death rates by country, year and age, from a model family and life expectancy (Annex 2).

    The family is the one nearest to the country's known survival at ages 15-49.
    """
    points = indicators.drop_nulls("female_life_expectancy").select(
        "country", "year", e0="female_life_expectancy"
    )
    in_fit_years = _rates_at(models, points.filter(pl.col("year").is_in(FIT_YEARS)))
    known = known_survival.select(
        "country", "year", "value", age=pl.col("age_group").str.extract(r"^(\d+)").cast(pl.Int32)
    ).filter(pl.col("age") >= 15)
    distance = (one_year_survival(pl.col("mx")) ** 5 - pl.col("value") ** 5).abs()
    ranked = in_fit_years.join(known, on=["country", "year", "age"]).with_columns(
        distance=distance, rank=distance.rank("min").over("country", "year", "age")
    )
    return _rates_at(models, points).join(best_families(ranked), on=["country", "family"])


def best_families(ranked: pl.DataFrame) -> pl.DataFrame:
    """Of the families among the nearest three (else four) at every age, the most often near."""
    rank, ages = pl.col("rank"), pl.col("age")

    def at_every_age(nearest: int) -> pl.Expr:
        return ages.filter(rank <= nearest).n_unique() == ages.n_unique()

    merits = ranked.group_by("country", "family").agg(
        in_three=at_every_age(3),
        in_four=at_every_age(4),
        times=(rank <= 3).sum(),
        nearness=-pl.col("distance").sum(),
    )
    ordered = merits.sort("in_three", "in_four", "times", "nearness", "family")
    return ordered.unique("country", keep="last").select("country", "family")


def _rates_at(models: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """Every family's rates at each point's life expectancy, between the two tables around it."""
    levels = models["life_expectancy"].unique().sort()
    e0 = points["e0"].clip(levels[0], levels[-1])
    position = levels.search_sorted(e0).clip(1, len(levels) - 1)
    below, above = levels.gather(position - 1), levels.gather(position)
    table = models.select("family", "age", "life_expectancy", "mx")
    return (
        points.with_columns(below=below, above=above, weight=(e0 - below) / (above - below))
        .join(table.rename({"life_expectancy": "below"}), on="below")
        .join(table.rename({"life_expectancy": "above"}), on=["above", "family", "age"])
        .select(
            "country",
            "year",
            "family",
            "age",
            mx=pl.col("mx") + pl.col("weight") * (pl.col("mx_right") - pl.col("mx")),
        )
    )
