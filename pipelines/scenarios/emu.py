"""model = "emu": Track20's estimated modern use, from a programme's service statistics."""

from typing import Annotated, Any, Literal

import numpy as np
import polars as pl
from pydantic import AfterValidator, Field

from engine.arrays import Array
from engine.case import EARLIEST_SERVICE, LATEST_SERVICE
from engine.methods import Kind, Method
from engine.planning import modern_use
from engine.planning.plan import Notice, Plan, figures, summed, table
from pipelines.intake.months import months_covered
from pipelines.messages.spelling import listed
from pipelines.scenarios.fields import (
    Amount,
    ByYear,
    Count,
    Country,
    Dated,
    Percent,
    ScenarioFile,
    Share,
)
from pipelines.scenarios.scene import Scene
from pipelines.workspace.settings import Lowered, Name

LARGE_FACTOR, SURVEYS_BEFORE = 3, 10
Sector = Literal["public", "ngo", "clinic", "pharmacy", "shop", "other"]
ServiceYear = Annotated[int, Field(ge=EARLIEST_SERVICE, le=LATEST_SERVICE)]


def _as_fractions(shares: dict[str, float]) -> dict[str, float]:
    """A survey's sources need not sum to the whole, so they are not scaled to it."""
    total = sum(shares.values())
    if not (0 < total <= 1.02 or 50 <= total <= 102):
        raise ValueError(
            f"the shares sum to {total:g}. They must sum to at most 1, or to about 100."
        )
    return {sector: share / (100 if total > 2 else 1) for sector, share in shares.items()}


class EmuFile(ScenarioFile):
    organisation: Annotated[Name, Field(min_length=1, max_length=200)]
    country: Country
    data: Annotated[
        Literal["commodities_to_clients", "commodities_to_facilities", "visits", "users"], Lowered
    ]
    first_year: ServiceYear | None = None
    last_year: ServiceYear | None = None
    quantities: dict[str, Dated[Amount]] = Field(default_factory=dict)
    women: ByYear[Count] | None = None
    earlier_years: dict[str, Share] = Field(default_factory=dict)
    reporting: dict[Sector, Share] = Field(default_factory=dict)
    supply: dict[str, Annotated[dict[Sector, Percent], AfterValidator(_as_fractions)]] = Field(
        default_factory=dict
    )


def _rows(scene: Scene, given: EmuFile) -> pl.DataFrame:
    """The file's own quantities, or else the programme's services."""
    if given.quantities:
        own = scene.by_method("quantities", given.quantities)
        listing = [
            (name, year, figure) for name, years in own.items() for year, figure in years.items()
        ]
        rows = pl.DataFrame(listing, ["method", "year", "quantity"], orient="row")
    else:
        rows = scene.case.services.filter(organisation=given.organisation, country=given.country)
        if given.data in ("visits", "users"):
            scene.notices.append(Notice("read_as_units"))
    counted = [name for name, method in scene.case.methods.items() if method.is_contraceptive]
    rows = rows.filter(
        pl.col("method").is_in(counted),
        pl.col("year").is_between(given.first_year or 0, given.last_year or 9999),
    )
    if rows.is_empty():
        raise scene.fault(
            "organisation",
            f"it has no contraceptive services in {given.country} in those years. Enter them, or give [quantities].",
        )
    return rows


def _users(
    scene: Scene, given: EmuFile, method: Method, quantities: Array, earlier: float
) -> Array:
    name = method.name
    if given.data == "users":
        return quantities
    per_unit = scene.model_default(
        "users_per_visit" if given.data == "visits" else "users_per_unit", name
    )
    if per_unit is not None:
        return quantities * per_unit
    if method.kind is Kind.STERILISATION:
        weights = np.ones(modern_use.YEARS_TRACED)
    elif (rate := scene.model_default("yearly_continuation", name)) is not None:
        lasts = scene.model_default("years_traced", name) or method.duration
        weights = modern_use.weights(
            rate, int(lasts), scene.model_default("continuation_at_ten_years", name)
        )
    else:
        raise scene.fault(
            "data",
            f"Track20 has no factor for {name}. In inputs/methods.csv, say which method it is like.",
        )
    scene.note("earlier_years", earlier, "ratio", method=name)
    return modern_use.lasting_users(quantities, weights, earlier)


def _shares_by_area(rows: pl.DataFrame) -> dict[int, float]:
    """The months that the areas have in each year, as a share of all that they could have."""
    if "area" not in rows.columns or not (areas := rows["area"].drop_nulls().n_unique()):
        return {}
    placed, key = rows.drop_nulls("area"), ["area", "year"]
    months = placed.select(key).unique().join(months_covered(placed, key), on=key, how="left")
    return dict(
        months.group_by("year").agg(pl.col("months").fill_null(12).sum() / 12 / areas).rows()
    )


def _method_gaps(scene: Scene, rows: pl.DataFrame) -> set[int]:
    """The years that a method lacks under [quantities], after its first."""
    gaps = set[int]()
    for name, own in rows.group_by("method").agg("year").sort("method").rows():
        if lacking := sorted(year for year in {*rows["year"]} - {*own} if year > min(own)):
            scene.notices.append(Notice("method_unknown", None, {"text": name, "years": lacking}))
            gaps |= {*lacking}
    return gaps


def _known(scene: Scene, given: EmuFile, rows: pl.DataFrame, years: range) -> Array:
    """1 in a year that can be set against the others, and NaN in one that cannot."""
    shares = dict.fromkeys(rows["year"].unique(), 1.0)
    gaps = _method_gaps(scene, rows) if given.quantities else set()
    served = scene.case.services.filter(
        pl.col("year").is_in(list(shares)), organisation=given.organisation, country=given.country
    )
    if "reporting_rate" in served.columns:
        shares |= dict(
            served.group_by("year")
            .agg(pl.col("reporting_rate").clip(0, 1).mean())
            .drop_nulls()
            .rows()
        )
    short = (
        months_covered(rows, ["year"]).filter(pl.col("months") < 12)
        if "months" in rows.columns
        else None
    )
    partial = sorted(short["year"]) if short is not None else []
    present = {year: share for year, share in _shares_by_area(rows).items() if year not in partial}
    few = sorted(
        {
            year
            for own in (shares, present)
            for year, share in own.items()
            if share < modern_use.FEWEST_REPORTS
        }
    )
    for code, found in {
        "few_reports": few,
        "areas_vary": sorted(
            year for year, share in present.items() if share < 1 and year not in few
        ),
        "part_years_left_out": partial,
        "years_unknown": sorted({*years} - {*shares}),
    }.items():
        scene.notices += [Notice(code, None, {"years": found})] * bool(found)
    return np.array(
        [1 if year in shares and year not in (*few, *partial, *gaps) else np.nan for year in years]
    )


def _women(scene: Scene, given: EmuFile, rows: pl.DataFrame, years: range) -> Array:
    is_national = given.women is None and not scene.assumptions(years).overridden("women").any()
    if is_national and "area" in rows.columns and rows["area"].count():
        scene.notices.append(Notice("women_of_areas"))
    return scene.series("women", years)


def run(scene: Scene, given: EmuFile) -> tuple[Plan, dict[str, Any]]:
    rows = _rows(scene, given)
    years = scene.span(min(rows["year"]), max(rows["year"]))
    earlier, supply = (
        scene.by_method(key, getattr(given, key)) for key in ("earlier_years", "supply")
    )
    known, women = _known(scene, given, rows, years), _women(scene, given, rows, years)
    reporting: dict[str, float] = {str(sector): share for sector, share in given.reporting.items()}
    by_method, unstated = {}, []
    for (name,), own in rows.sort("method").group_by("method", maintain_order=True):
        method = scene.case.methods[str(name)]
        quantities = np.bincount(
            own["year"].to_numpy() - years[0], own["quantity"].to_numpy(), len(years)
        )
        users = (
            _users(scene, given, method, quantities.astype(float), earlier.get(name, 0.0)) * known
        )
        unstated += [name] * bool(
            method.is_lapm and quantities[0] and name not in earlier and given.data != "users"
        )
        covered = modern_use.coverage(supply[name], reporting) if name in supply else 1.0
        if not covered:
            raise scene.fault(
                f"supply.{name}",
                "none of its sectors reports. Say under reporting which do, as in public = 1.",
            )
        if name in supply:
            scene.note("sectors_covered", covered, "share", method=method.name)
        if 1 / covered > LARGE_FACTOR:
            scene.notices.append(
                Notice("large_factor", None, {"text": name, "points": round(1 / covered, 1)})
            )
        rate = 100 * users / covered / women
        by_method[method.name] = {
            "users_unadjusted": users,
            "users": users / covered,
            "emu": rate,
            "emu_without_condoms": rate * (not method.is_condom),
        }
    scene.notices += [Notice("no_earlier_years", None, {"text": listed(unstated)})] * bool(unstated)
    lasting = {
        name for name in by_method if scene.case.methods[name].is_lapm and given.data != "users"
    }
    for key in [
        *(f"earlier_years.{n}" for n in earlier.keys() - lasting),
        *(f"supply.{n}" for n in supply.keys() - by_method.keys()),
        *["reporting"] * bool(reporting and not supply),
    ]:
        scene.ignores(key)
    total = summed(list(by_method.values()))
    total |= {
        f"{name}_change": np.diff(total[name], prepend=np.nan)
        for name in ("emu", "emu_without_condoms")
    }
    _note_surveys(scene, given, years)
    listing = [
        row
        for name, values in (by_method | {"all": total}).items()
        for row in figures(years, values, name)
    ]
    return Plan(table(listing)), {"goal": given.data, "women": "all"}


def _note_surveys(scene: Scene, given: EmuFile, years: range) -> None:
    """The area's own, or else the country's."""
    near = scene.case.surveys.drop_nulls("modern").filter(
        pl.col("year").is_between(years[0] - SURVEYS_BEFORE, years[-1] + 2), country=given.country
    )
    own = near.filter(organisation=given.organisation)
    for row in (
        (own if own.height else near.filter(pl.col("organisation").is_null()))
        .sort("year")
        .to_dicts()
    ):
        scene.note(
            f"survey_of_{row['women']}_women",
            100 * row["modern"],
            "per cent",
            row["source"],
            year=row["year"],
        )
