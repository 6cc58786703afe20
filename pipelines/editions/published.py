"""Derives countries' values from the publishers' tables. docs/defaults.md gives the preferences."""

from collections.abc import Iterator, Mapping

import polars as pl

from engine.methods import METHODS, Kind
from engine.parameters import PARAMETERS
from pipelines.editions import adding_it_up, life_table, mmr
from pipelines.editions.demography import population_values
from pipelines.editions.gaps import WEIGHT_YEAR
from pipelines.editions.series import along_trend, annualised
from pipelines.editions.values import COUNTRY, DEFAULTS, age_label, prefer, values
from pipelines.reference.catalogue import catalogue
from pipelines.sources import who, world_bank

Tables = Mapping[str, pl.DataFrame]
FEWEST_STERILISED = 30
ABORTION_YEARS = 5
"""WHO's abortion rates are means over the five years that end in their year."""


def _cite(source: str, detail: str = "") -> str:
    return catalogue()[source].citation + (f": {detail}" if detail else "")


def _own(rows: pl.DataFrame, parameter: str, source: str, detail: str = "") -> pl.DataFrame:
    return values(rows, parameter=parameter, source=_cite(source, detail), level=COUNTRY)


def _yearly(rows: pl.DataFrame, column: str, *keys: str) -> pl.DataFrame:
    points = rows.with_columns(value=column).drop_nulls("value")
    return annualised(points, ["country", *keys], ["value"])


def _latest(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort("year").unique("country", keep="last").rename({"year": "source_year"})


def population(tables: Tables, starter: pl.DataFrame) -> pl.DataFrame:
    """Women and births. Whichever of the two a country lacks comes from the starter."""
    kept = ["country", "year", "value", "source", "source_year", "level"]
    age = pl.col("age_group").str.extract(r"^(\d+)").cast(pl.Int32)
    women, births = [], []
    if "wpp_population" in tables:
        by_age = _yearly(tables["wpp_population"], "women", "age")
        by_age = by_age.with_columns(age_group=age_label(pl.col("age")))
        women.append(_own(by_age, "female_population", "wpp_population"))
    if "wpp_indicators" in tables:
        # The smallest territories have years with no birth.
        counts = tables["wpp_indicators"].with_columns(pl.col("births").clip(1))
        births.append(_own(_yearly(counts, "births"), "births", "wpp_indicators"))
    return population_values(
        prefer(
            *(along_trend(rows, starter) for rows in women),
            starter.filter(parameter="female_population"),
        ).select(*kept, age=age),
        prefer(
            *(along_trend(rows, starter) for rows in births), starter.filter(parameter="births")
        ).select(kept),
    )


def rates(
    tables: Tables, people: pl.DataFrame, surveys: pl.DataFrame, starter: pl.DataFrame
) -> pl.DataFrame:
    """Each parameter from the first source that has it for the country."""
    return prefer(
        DEFAULTS.to_frame(),
        *_survival(tables, starter),
        *(along_trend(rows, starter) for rows in _fertility_and_child_mortality(tables)),
        *_who(tables, people, starter),
        *adding_it_up.of_countries(tables),
        *_burden_of_disease(tables),
        *_married_share(tables, surveys),
        *_others(tables),
    )


def _survival(tables: Tables, starter: pl.DataFrame) -> Iterator[pl.DataFrame]:
    def from_rates(death_rates: pl.DataFrame) -> pl.DataFrame:
        return _yearly(death_rates.filter(pl.col("age") >= 5), "mx", "age").with_columns(
            life_table.one_year_survival(pl.col("value")), age_group=age_label(pl.col("age"))
        )

    covered = []
    if "wpp_life_table" in tables:
        covered = tables["wpp_life_table"]["country"].unique().to_list()
        yield _own(from_rates(tables["wpp_life_table"]), "female_survival", "wpp_life_table")
    if "model_life_tables" in tables and "wpp_indicators" in tables:
        expectancy = tables["wpp_indicators"].filter(~pl.col("country").is_in(covered))
        modelled = life_table.from_model_family(
            tables["model_life_tables"], expectancy, starter.filter(parameter="female_survival")
        )
        source = pl.format(
            "{}: {} family, at the UN's life expectancy",
            pl.lit(_cite("model_life_tables")),
            "family",
        )
        rows = from_rates(modelled).join(
            modelled.select("country", "family").unique(), on="country"
        )
        yield values(rows.with_columns(source=source), parameter="female_survival", level=COUNTRY)


def _fertility_and_child_mortality(tables: Tables) -> Iterator[pl.DataFrame]:
    if "wpp_indicators" in tables:
        rates = _yearly(tables["wpp_indicators"], "total_fertility")
        yield _own(rates, "total_fertility", "wpp_indicators")
    for name, code in (
        ("under5_mortality", world_bank.UNDER_5),
        ("infant_mortality", world_bank.INFANT),
    ):
        if "world_bank" in tables:
            yield _own(
                _yearly(tables["world_bank"].filter(indicator=code), "value"), name, "world_bank"
            )
        if "wpp_indicators" in tables:
            yield _own(_yearly(tables["wpp_indicators"], name), name, "wpp_indicators")


def _who(tables: Tables, people: pl.DataFrame, starter: pl.DataFrame) -> Iterator[pl.DataFrame]:
    if "who" not in tables:
        return
    deaths, abortions, unintended = (
        tables["who"].filter(indicator=code)
        for code in (who.MMR, who.ABORTION_RATE, who.UNINTENDED_RATE)
    )
    last = pl.col("source_year").max().over("country")
    source = pl.format("{} to {}", pl.lit(_cite("who", "maternal mortality")), last)
    projected = pl.when(pl.col("year") > last).then(pl.format("{}, {}", source, "rule"))
    series = mmr.both_projections(deaths).with_columns(source=projected.otherwise(source))
    ends, rate = ("value", "lower", "upper"), pl.col("value")
    rows, is_earlier = values(series, level=COUNTRY), pl.col("year") < pl.col("source_year")
    earlier = along_trend(
        rows.filter(is_earlier).with_columns(pl.col("lower", "upper") / rate), starter
    )
    yield mmr.widened(
        pl.concat([earlier.with_columns(pl.col("lower", "upper") * rate), rows.filter(~is_earlier)])
    )

    # WHO rounds these bounds to whole numbers, which can close the interval round a low rate.
    abortions = abortions.with_columns(
        lower=pl.when(pl.col("lower") > rate - 0.5).then((rate - 0.5).clip(0)).otherwise("lower"),
        upper=pl.when(pl.col("upper") < rate + 0.5).then(rate + 0.5).otherwise("upper"),
    )
    both = abortions.join(
        unintended.select("country", "year", pregnancies="value"), on=["country", "year"]
    )
    # At either end of the abortion rate's range, the unplanned births stay as they are.
    share = pl.col(ends) / (pl.col(ends) + pl.col("pregnancies") - rate)
    shares = both.with_columns(share.clip(0, PARAMETERS["abortion_share"].highest))
    yield _own(
        _latest(shares), "abortion_share", "who", "abortion rate over unintended pregnancy rate"
    )

    counts = people.filter(pl.col("parameter").is_in(["women", "births"]))
    years = _latest(abortions).join(counts, on="country", suffix="_count")
    in_period = (pl.col("source_year") - pl.col("year")).is_between(0, ABORTION_YEARS - 1)
    women, births = (
        pl.col("value_count").filter(pl.col("parameter") == n).sum() for n in ("women", "births")
    )
    ratios = (
        years.filter(in_period)
        .group_by("country")
        .agg(
            pl.first("source_year"),
            *((pl.first(end) / 10 * women / births).round(6) for end in ends),
        )
    )
    yield _own(ratios, "abortion_ratio", "who", "abortion rate, times the UN's women per birth")


def _burden_of_disease(tables: Tables) -> Iterator[pl.DataFrame]:
    if "burden_of_disease" not in tables:
        return
    totals = (
        tables["burden_of_disease"].filter(age="all ages").filter(pl.col("metric") != "percent")
    )
    for name, (cause, top, bottom) in {
        "yld_per_yll": ("maternal", "ylds", "ylls"),
        "abortion_yld_per_yll": ("abortion", "ylds", "ylls"),
        "yll_per_maternal_death": ("maternal", "ylls", "deaths"),
        "yll_per_abortion_death": ("abortion", "ylls", "deaths"),
    }.items():
        over, under = (totals.filter(cause=cause, measure=measure) for measure in (top, bottom))
        pairs = over.join(under.filter(pl.col("value") > 0), on=["country", "year", "metric"])
        ratios = pairs.sort("metric").with_columns(pl.col("value") / pl.col("value_right"))
        yield _own(
            _latest(ratios),
            name,
            "burden_of_disease",
            f"{top.upper()[:3]} over {bottom}".replace("ylls", "YLL"),
        )


def _married_share(tables: Tables, surveys: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """In the year of the newest survey, whose prevalence the share is applied to."""
    if "married_women" in tables:
        newest = surveys.group_by("country").agg(surveyed=pl.col("year").max())
        rows = tables["married_women"].join(newest, on="country", how="left")
        distance = (pl.col("year") - pl.col("surveyed").fill_null(WEIGHT_YEAR)).abs()
        nearest = rows.filter(distance == distance.min().over("country"))
        share = pl.col("married") / (pl.col("married") + pl.col("unmarried"))
        yield _own(
            _latest(nearest.with_columns(value=share.fill_nan(None))),
            "married_share",
            "married_women",
        )
    if "dhs" in tables:
        rows = tables["dhs"].filter(indicator="MA_MSTA_W_UNI").with_columns(pl.col("value") / 100)
        yield _own(_latest(rows), "married_share", "dhs")


def _others(tables: Tables) -> Iterator[pl.DataFrame]:
    if "igme" in tables:
        rows = tables["igme"].rename({"stillbirth_rate": "value"}).drop_nulls("value")
        yield _own(_latest(rows), "stillbirth_rate", "igme")
    if "dhs" in tables:
        enough = pl.col("respondents").is_null() | (pl.col("respondents") > FEWEST_STERILISED)
        ages = _latest(tables["dhs"].filter(enough, indicator="FP_ASTR_W_MED"))
        for method in METHODS.values():
            if method.kind is Kind.STERILISATION:
                rows = ages.with_columns(method=pl.lit(method.name))
                yield _own(rows, "median_age", "dhs", "median age at sterilisation")
