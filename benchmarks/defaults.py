"""The tables of docs/validation.md that test the defaults: back-test, ranges, coverage, yardsticks."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from engine.case import SERVICES, Case, Options, conform
from engine.draws import ON_ODDS
from engine.model import estimate
from pipelines.editions import mmr
from pipelines.editions.comparison import paired
from pipelines.editions.edition import Edition
from pipelines.editions.prices import Prices
from pipelines.editions.rules import default_rules, stated_ranges
from pipelines.editions.series import projected_mmr
from pipelines.reference import countries
from pipelines.sources.who import MMR
from pipelines.workspace.settings import Settings

Table = tuple[list[str], list[list[str]]]
POORER = countries.countries().filter(pl.col("income_group") != "High")
COVERED = ("maternal_deaths_averted", "births_averted", "unsafe_abortions_averted", "costs_saved")
COMPARED = ("mmr", "women", "married_share", "births", "under5_mortality", "unsafe_share", "total_fertility", "abortion_share", "cost_per_pregnancy", "stillbirth_rate", "abortion_ratio", "yld_per_yll")  # fmt: skip
YEARS = (2015, 2021, 2025)
CERTAIN = Settings(price_year=2019, ranges={"pregnancy_rate": (1, 1), "effectiveness": (1, 1)})
FP2020 = (
    ("NGA", 2019, 2_300_000, 800_000, 13_000),
    ("BGD", 2018, 7_559_000, 3_025_000, 6_600),
    ("IND", 2020, 54_500_000, 1_800_000, 23_000),
)
"""Pregnancies, unsafe abortions and maternal deaths averted, as the press reported FP2020's."""


def _ends(ratios: pl.Series, low: float = 0.025) -> str:
    return " to ".join(f"{ratios.quantile(end, 'linear'):.2f}" for end in (low, 1 - low))


def _who(full: Edition) -> pl.DataFrame:
    return full.sources["who"].filter(indicator=MMR).collect()


def back_test(full: Edition) -> Table:
    """From every start since 1995 with an MMR of 30 or more, to every target outside 2020-22."""
    who, parts = _who(full), []
    for start in range(1995, max(who["year"])):
        high = who.filter(pl.col("value") >= 30, year=start)
        known = who.filter(pl.col("year") <= start).join(high, on="country", how="semi")
        for rule, project in (("line", projected_mmr), ("proportion", mmr.in_proportion)):
            both = project(known).join(who, on=["country", "year"], suffix="_true")
            parts.append(
                both.filter(~pl.col("year").is_in(list(mmr.PANDEMIC))).select(
                    rule=pl.lit(rule),
                    ahead=pl.col("year") - start,
                    ratio=pl.col("value_true") / pl.col("value"),
                )
            )
    rows, every = [], pl.concat(parts)
    for ahead in (1, 5, 10, 20):
        line, ours = (every.filter(rule=r, ahead=ahead)["ratio"] for r in ("line", "proportion"))
        drift = np.exp(mmr.DRIFT * ahead**mmr.DRIFT_POWER)
        wrong = (f"{1 - ratios.is_between(0.5, 2).mean():.1%}" for ratios in (line, ours))
        held = ours.is_between(1 / drift, drift).mean()
        rows.append(
            [str(ahead), *wrong, _ends(ours), f"{1 / drift:.2f} to {drift:.2f}", f"{held:.0%}"]
        )
    headings = ["Straight line: wrong by over twofold", "In proportion", "True over projected, 95%"]
    return ["Years ahead", *headings, "Our bounds add", "They hold"], rows


def spreads(starter: Edition, full: Edition) -> Table:
    """A country's own figure over the one that it would borrow, for each range of borrowed values."""
    own = full.defaults.filter(level="country").collect().join(POORER, on="country")
    lent = starter.defaults.filter(pl.col("year").is_null(), pl.col("level") != "country").collect()
    pairs = own.join(lent, on=["country", "parameter"]).select(
        "parameter", "value", lent="value_right"
    )
    care = (
        full.sources["adding_it_up"]
        .collect()
        .join(lent.filter(parameter="unsafe_mortality_ratio"), on="country")
    )
    risks = care.select(
        "parameter", value=pl.col("unsafe_case_fatality") / pl.col("mmr"), lent="value"
    )
    births = own.filter(parameter="births", year=2023).select("country", births="value")
    mean = (pl.col("value") * pl.col("births")).sum() / pl.col("births").sum()
    deaths = own.filter(parameter="mmr", year=2023).join(births, on="country")
    pairs = pl.concat(
        [pairs, risks, deaths.select("parameter", "value", lent=mean.over("subregion"))]
    )
    rows = []
    for name, _, low, high, *_ in stated_ranges(Settings()).filter(family="Borrowed").rows():
        value, borrowed = pairs.filter(parameter=name).select("value", "lent")
        ratios = value / borrowed * ((1 - borrowed) / (1 - value) if name in ON_ODDS else 1)
        rows.append([f"`{name}`", str(len(ratios)), _ends(ratios), f"{low:.2f} to {high:.2f}"])
    return ["Parameter", "Countries", "Own over borrowed, 95%", "Our range"], rows


def drifts(starter: Edition, full: Edition) -> Table:
    """WHO's figure over the starter's, which has only 2023."""
    both = _who(full).join(POORER, on="country", how="semi")
    both = both.join(starter.defaults.filter(parameter="mmr").collect(), on=["country", "year"])
    years = (2005, 2015, 2019, 2020, 2021, 2022)
    ratios = (
        both.filter(year=year).select(pl.col("value") / pl.col("value_right")) for year in years
    )
    return ["Year", *map(str, years)], [
        ["WHO over the starter, 95%", *(_ends(r.to_series()) for r in ratios)]
    ]


def distances(starter: Edition, full: Edition) -> Table:
    """In 2023, and for under-five mortality in 2010."""
    year = pl.when(pl.col("parameter") == "under5_mortality").then(2010).otherwise(2023)
    both = paired(
        *(
            edition.defaults.filter(pl.col("year").fill_null(year) == year)
            for edition in (starter, full)
        )
    )
    apart = (pl.col("new_value") / pl.col("old_value") - 1).abs()
    found = (
        both.filter(
            pl.col("parameter").is_in(COMPARED),
            pl.col("country").is_in(POORER["country"].implode()),
        )
        .group_by("parameter")
        .agg(median=apart.median(), high=apart.quantile(0.9))
        .sort("median", "parameter")
    )
    rows = [
        [f"`{name}`", f"{median:.1%}", f"{high:.1%}"]
        for name, median, high in found.collect().rows()
    ]
    return ["Parameter", "Median difference", "90th percentile"], rows


def _case(edition: Edition, years: tuple[int, ...], settings: Settings, draws: int = 0) -> Case:
    """A hundred pill users in every low- and middle-income country. Sub-regions are organisations."""
    services = POORER.join(pl.DataFrame({"year": years}), how="cross").with_columns(
        organisation="subregion", method=pl.lit("pill"), quantity=1300
    )
    prices = Prices(settings, edition.prices.collect())
    rules = default_rules(edition.defaults, POORER["country"], settings, prices, {})
    return Case(
        conform(services, SERVICES), rules, Options(draws=draws), ranges=stated_ranges(settings)
    )


def held(starter: Edition, full: Edition, *, totals: bool = False) -> pl.DataFrame:
    """By indicator and year: how often the starter's interval holds the full edition's result."""
    key = ["organisation", "year"] if totals else ["organisation", "country", "year"]
    drawn = estimate(_case(starter, YEARS, CERTAIN, draws=1000))
    intervals = (
        drawn["total_intervals"].filter(pl.col("country").is_null())
        if totals
        else drawn["intervals"]
    )
    truth = estimate(_case(full, YEARS, CERTAIN))["results"].group_by(key).agg(pl.sum(*COVERED))
    both = intervals.filter(pl.col("year").is_in(YEARS), timeframe="annual").join(
        truth.unpivot(index=key, variable_name="indicator"), on=[*key, "indicator"]
    )
    value = pl.col("value")
    return both.group_by("indicator", "year").agg(
        coverage=value.is_between(pl.col("lower") * 0.9999, pl.col("upper") * 1.0001).mean(),
        width=(pl.col("upper") / pl.col("lower")).median(),
    )


def coverage(starter: Edition, full: Edition) -> Table:
    rows = []
    for totals in (False, True):
        found = held(starter, full, totals=totals).sort("year")
        for name in COVERED:
            cells = found.filter(indicator=name).select("coverage", "width").rows()
            about = name + ", sub-regions' totals" * totals
            rows.append([about, *(f"{share:.0%}; {width:.1f}" for share, width in cells)])
    return ["Coverage; median of high over low", *map(str, YEARS)], rows


def _per_pregnancy(case: Case) -> pl.DataFrame:
    results = estimate(case)["results"]
    return results.select("country", "year", pl.col(COVERED) / pl.col("pregnancies_averted"))


def _with_mmr(case: Case, figures: pl.DataFrame) -> Case:
    rules = figures.with_columns(parameter=pl.lit("mmr"), level=pl.lit("override"))
    return replace(case, rules=pl.concat([case.rules, conform(rules, case.rules.schema)]))


def yardsticks(starter: Edition, full: Edition, folder: Path) -> Iterator[Table]:
    theirs = pl.read_csv(folder / "maternal_deaths_per_pregnancy_averted.csv").drop("area")
    theirs = theirs.unpivot(index="iso3", variable_name="year").cast({"year": pl.Int32})
    years, line = (2019, 2022, 2025, 2030), Settings(mmr_projection="straight_line")
    older = full.sources["adding_it_up"].select("country", value="mmr").collect()
    cases = {
        "Starter": _case(starter, years, Settings()),
        "Full edition": _case(full, years, Settings()),
        "Full edition, straight line": _case(full, years, line),
        "Full edition, at the older MMR in Adding It Up": _with_mmr(
            _case(full, years, Settings()), older
        ),
    }
    rows = []
    for name, case in cases.items():
        both = _per_pregnancy(case).join(
            theirs, left_on=["country", "year"], right_on=["iso3", "year"]
        )
        both = both.filter(pl.col("value") > 0).with_columns(
            ratio=pl.col(COVERED[0]) / pl.col("value")
        )
        ratios = [both.filter(year=year)["ratio"] for year in years]
        rows.append(
            [
                f"{name} ({len(ratios[0])} countries)",
                *(f"{r.median():.2f} ({_ends(r, 0.1)})" for r in ratios),
            ]
        )
    yield ["Ours over theirs: median (10th to 90th percentile)", *map(str, years)], rows

    factors = pl.read_csv(folder / "maternal_daly_factors.csv").select(
        pl.col("country").map_elements(countries.find, pl.String),
        theirs=pl.col("yll_per_maternal_death") * (1 + pl.col("yld_per_yll")),
    )
    rows = []
    for name in list(cases)[:2]:
        both = estimate(cases[name])["results"].filter(year=2022).join(factors, on="country")
        ratios = both["maternal_dalys_averted"] / both[COVERED[0]] / both["theirs"]
        rows.append(
            [f"{name} ({len(ratios)} countries)", f"{ratios.median():.2f} ({_ends(ratios, 0.1)})"]
        )
    yield ["Ours over theirs", "DALYs per maternal death"], rows

    ours, rows = _per_pregnancy(_case(full, (2018, 2019, 2020), Settings())), []
    for country, year, pregnancies, unsafe, deaths in FP2020:
        row = ours.filter(country=country, year=year).row(0, named=True)
        least = (
            full.defaults.filter(country=country, parameter="least_safe_share")
            .collect()["value"]
            .item()
        )
        rows.append(
            [
                f"{countries.names()[country]}, {year}",
                f"{1000 * row['unsafe_abortions_averted']:.0f} / {1000 * unsafe / pregnancies:.0f}",
                f"{1000 * row['unsafe_abortions_averted'] * least:.0f}",
                f"{1000 * row[COVERED[0]]:.2f} / {1000 * deaths / pregnancies:.2f}",
            ]
        )
    yield (
        [
            "Per 1,000 pregnancies: ours / FP2020",
            "Unsafe abortions",
            "Our least safe",
            "Maternal deaths",
        ],
        rows,
    )


def tables(starter: Edition, full: Edition, folder: Path) -> Iterator[Table]:
    yield back_test(full)
    yield drifts(starter, full)
    yield distances(starter, full)
    yield spreads(starter, full)
    yield coverage(starter, full)
    yield from yardsticks(starter, full, folder)
