"""Places each programme and each row of services in the areas, and gives areas their own values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from engine.areas import Area, Hierarchy
from engine.assumptions import Assumptions
from engine.case import AREA_RULES, LATEST_RESULT, LATEST_SERVICE, OVERRIDE, Case
from engine.programmes import reporting_periods
from pipelines.editions import starter
from pipelines.intake.areas import Names
from pipelines.intake.overrides import RULE_KEY
from pipelines.intake.reading import gathered, place_of
from pipelines.intake.segments import are_of_two_levels, area_key
from pipelines.intake.services import SERVICE_KEY
from pipelines.messages.problems import Findings
from pipelines.messages.spelling import listed, quoted, suggestion
from pipelines.reference import countries

YEARS = range(1960, LATEST_RESULT + 1)
OF_ONE_AREA = ("women", "births")
"""These count an area's own people, so the areas under it do not inherit them."""


@dataclass(frozen=True)
class Geography:
    hierarchies: Mapping[str, Hierarchy] = field(default_factory=dict)
    """By country, for those that have areas."""
    unmatched: tuple[tuple[str, str], ...] = ()
    """Each country with the name of an area or an organisation that inputs/areas lacks."""
    listed: frozenset[str] = frozenset()
    """The countries in inputs/areas."""


def place(
    case: Case, areas: pl.DataFrame, imported: pl.DataFrame, findings: Findings
) -> tuple[pl.DataFrame, Geography]:
    """The services, with areas spelt as inputs/areas has them. `imported` are exports' own parents."""
    services, periods = case.services, reporting_periods(case)
    if not areas.height and "area" not in services.columns and not _has_several_wholes(periods):
        return services, Geography()
    hierarchies, unmatched, parts = {}, [], []
    by_country = services.partition_by("country", as_dict=True)
    for (country,), programmes in periods.group_by("country", maintain_order=True):
        own = _Country(str(country), areas.filter(country=country), findings)
        rows = own.place(
            by_country.pop((country,), services.clear()), imported.filter(country=country)
        )
        homes = own.homes(programmes, rows)
        parts.append(rows)
        if own.parents and not own.refuses_circle():
            hierarchies[own.country] = Hierarchy(own.parents, homes, own.shares(case))
            unmatched += [(own.country, name) for name in own.unmatched]
    for row in (
        areas.join(periods, on="country", how="anti").unique("country").sort("country").to_dicts()
    ):
        findings.remark(
            place_of(row), f"no programme is in {row['country']}, so its areas are not used."
        )
    placed = pl.concat([services.clear(), *parts, *by_country.values()], how="diagonal")
    return placed, Geography(hierarchies, tuple(unmatched), frozenset(areas["country"]))


def _has_several_wholes(periods: pl.DataFrame) -> bool:
    return bool(periods.filter(mode="whole_country")["country"].is_duplicated().any())


class _Country:
    def __init__(self, country: str, areas: pl.DataFrame, findings: Findings) -> None:
        self.country, self._areas, self._findings = country, areas, findings
        self.parents: dict[str, Area] = dict.fromkeys(areas["area"])
        self.unmatched: list[str] = []
        self._link(areas, rank=0)
        self._listed = Names(self.parents, self.parents.values())

    def _link(self, links: pl.DataFrame, rank: int) -> None:
        """A parent needs no row of its own. An export's links fill only the gaps of the user's."""
        names, spelt = Names(self.parents), dict[str, str]()
        pairs = [
            (names.find(area) or area, parent)
            for area, parent in links.select("area", "parent").drop_nulls().rows()
        ]
        # "Nairobi County" in "Nairobi" is a county in a region, which its neighbours are in too.
        apart = {parent.casefold() for area, parent in pairs if names.find(parent) == area}
        for area, named in pairs:
            parent = named if named.casefold() in apart else names.find(named) or named
            parent = spelt.setdefault(parent.casefold(), parent)
            if not (rank and (self.parents.get(area) or area == parent)):
                self.parents.setdefault(parent, None)
                self.parents[area] = parent

    def refuses_circle(self) -> bool:
        for area in self.parents:
            path: list[Area] = [area]
            while path[-1] is not None and path[-1] not in path[:-1]:
                path.append(self.parents[path[-1]])
            if path[-1] is not None or len(path) > 50:
                rows = self._areas.filter(area=area).to_dicts()
                self._findings.refuse(
                    place_of(rows[0]) if rows else "inputs/areas",
                    f"{quoted(area)} is inside itself: {' in '.join(map(str, path[:6]))}. Correct a parent. "
                    'If a region and a district share a name, tell them apart, as in "Tanga Region".',
                )
                return True
        return False

    def _spelt(self, values: pl.Series) -> pl.Expr:
        found = {text: self._listed.find(text) for text in values.drop_nulls().unique()}
        return pl.col(values.name).replace_strict(found, default=None, return_dtype=pl.String)

    def place(self, services: pl.DataFrame, imported: pl.DataFrame) -> pl.DataFrame:
        if "area" in services.columns:
            services = services.with_columns(
                pl.coalesce(self._spelt(services["area"]), "area").alias("area")
            )
            services = self._in_one_spelling(services)
        if self.parents and "site" in services.columns:
            site = self._spelt(services["site"])
            area = pl.col("area") if "area" in services.columns else pl.lit(None, pl.String)
            above = site.replace_strict(self.parents, default=None, return_dtype=pl.String)
            is_area = site.is_not_null() & (area.is_null() | (area == above))
            if services.select(is_area.any()).item():
                services = services.with_columns(
                    area=pl.when(is_area).then(site).otherwise(area),
                    site=pl.when(~is_area.fill_null(False)).then("site"),
                )
        served = (
            sorted(set(services["area"].unique()) - {None}) if "area" in services.columns else []
        )
        self.unmatched += [
            name for name in served if name not in self.parents and self._areas.height
        ]
        self.parents |= {name: None for name in served if name not in self.parents}
        self._link(imported if len(served) else imported.clear(), rank=1)
        return services

    def _in_one_spelling(self, services: pl.DataFrame) -> pl.DataFrame:
        """Two spellings of an unlisted area are one, unless both have rows for the same services."""
        alike: dict[str, list[str]] = {}
        for name in services["area"].drop_nulls().unique(maintain_order=True):
            alike.setdefault(area_key(name), []).extend([name] * (name not in self.parents))
        cell = [name for name in (*SERVICE_KEY, "period") if name in services.columns]
        for first, *others in (names for names in alike.values() if len(names) > 1):
            rows = services.filter(pl.col("area").is_in([first, *others]))
            meet = rows.select((pl.col("area").n_unique().over(cell) > 1).any()).item()
            if not meet and not any(are_of_two_levels(first, name) for name in others):
                services = services.with_columns(pl.col("area").replace(others, first))
                self._findings.remark(
                    "inputs/services",
                    f"{listed(map(quoted, [first, *others]))} are taken as one area.",
                )
        return services

    def homes(self, programmes: pl.DataFrame, services: pl.DataFrame) -> dict[str, Area]:
        """An organisation is a whole area if it is named as one, or if its mode says so."""
        divided = (
            set(services.drop_nulls("area")["organisation"])
            if "area" in services.columns
            else set()
        )
        modes = dict(programmes.select("organisation", "mode").rows())
        found = {name: self._listed.find(name) for name in modes} if self._areas.height else {}
        homes: dict[str, Area] = {name: area for name, area in found.items() if area}
        are_areas = bool(homes) or sum(mode == "whole_country" for mode in modes.values()) > 1
        for name, mode in modes.items():
            if name in homes:
                continue
            is_national = (
                name in divided or not are_areas or countries.is_all_of(name, self.country)
            )
            if not is_national and self._areas.height:
                self.unmatched.append(name)
            if mode == "whole_country":
                homes[name] = None if is_national else name
                self.parents |= {} if is_national or name in self.parents else {name: None}
        taken: dict[Area, str] = {}
        for name, area in homes.items():
            if area and taken.setdefault(area, name) != name:
                self._findings.refuse(
                    "inputs/services",
                    f"{quoted(taken[area])} and {quoted(name)} are both the area {quoted(area)}. Give them one name.",
                )
        return homes

    def shares(self, case: Case) -> dict[str, dict[int, float]]:
        counted = self._areas.filter(pl.coalesce("women", "population").is_not_null())
        if counted.is_empty():
            return {}
        national, people = (
            national_women(case, self.country),
            starter.people().filter(country=self.country),
        )
        shares: dict[str, dict[int, float]] = {}
        for row in counted.to_dicts():
            women = row["women"]
            if women is None and people.height:
                women = row["population"] * np.interp(
                    row["year"], people["year"], people["women"] / people["population"]
                )
            share = (women or np.nan) / national[row["year"] - YEARS[0]]
            if np.isnan(share):
                self._findings.refuse(
                    place_of(row),
                    f"averted lacks the population of {self.country}, to set this against. Give women here, and the country's in inputs/overrides.csv.",
                )
            elif share > 1.25:
                self._findings.refuse(
                    place_of(row),
                    f"this is {share:.1f} times all the women aged 15-49 in {self.country}. If it is the total population, head the column population.",
                )
            shares.setdefault(row["area"], {})[row["year"]] = float(share)
        self._doubt_parents(counted, Hierarchy(self.parents, shares=shares))
        tops = [
            area
            for area in shares
            if not any(a in shares for a in Hierarchy(self.parents).upwards(area)[1:])
        ]
        if (total := sum(shares[area][max(shares[area])] for area in tops)) > 1.5:
            self._findings.remark(
                place_of(counted.row(0, named=True)),
                f"the areas' women come to {total:.1f} times those of {self.country}. If these are total populations, "
                "head the column population; if some areas are inside others, give their parents.",
            )
        return shares

    def _doubt_parents(self, counted: pl.DataFrame, hierarchy: Hierarchy) -> None:
        for row in counted.unique("area", maintain_order=True).to_dicts():
            year, below = np.array([row["year"]]), hierarchy.children[row["area"]]
            inside = np.nansum([_share(hierarchy, child, year) for child in below])
            if (times := inside / hierarchy.shares[row["area"]][row["year"]]) > 1.1:
                self._findings.remark(
                    place_of(row),
                    f"the areas in {quoted(row['area'])} have {times:.1f} times its women. Its own figure is used: check both.",
                )


def national_women(case: Case, country: str) -> np.ndarray:
    """Over YEARS."""
    nation = pl.DataFrame({"organisation": [""], "country": [country]})
    return Assumptions(case.rules.filter(parameter="women"), nation, YEARS, case.options)("women")[
        0
    ]


def with_own_values(
    case: Case, overrides: pl.DataFrame, geography: Geography, findings: Findings
) -> pl.DataFrame:
    """The overrides as the engine takes them: an area's for each area in it, and each whole area's women."""
    rules: list[dict] = []
    names = {
        country: Names(h.parents, h.parents.values())
        for country, h in geography.hierarchies.items()
    }
    for row in overrides.drop_nulls("area").to_dicts():
        found = {
            c: area
            for c, known in names.items()
            if row["country"] in (None, c) and (area := known.find(row["area"]))
        }
        if len(found) != 1:
            every = [area for known in names.values() for area in known.known]
            advice = suggestion(
                row["area"],
                every,
                "An area is a value of the area segment, or is in inputs/areas.csv.",
            )
            findings.refuse(
                place_of(row),
                f"{quoted(row['area'])} is an area of {listed(found)}. Give the country."
                if found
                else f"there is no area {quoted(row['area'])}. {advice}",
            )
        elif row["parameter"] == "women":
            findings.refuse(
                place_of(row),
                "an area's women go in inputs/areas.csv, with their year. Move this there.",
            )
        else:
            ((country, area),) = found.items()
            rules += _inherited(
                row | {"country": country, "area": area}, geography.hierarchies[country]
            )
    own = pl.DataFrame(rules, dict(overrides.schema) | {"distance": pl.Int64})
    plain = overrides.filter(pl.col("area").is_null())
    nearest = (
        own.sort("distance", maintain_order=True)
        .unique(RULE_KEY, keep="first", maintain_order=True)
        .drop("distance")
    )
    # A figure for all years of a nearer area outranks a wider area's for one year.
    undated = (
        own.filter(pl.col("year").is_null())
        .group_by(key := [k for k in RULE_KEY if k != "year"])
        .agg(near=pl.min("distance"))
    )
    beaten = own.join(undated, on=key, nulls_equal=True).filter(pl.col("distance") > pl.col("near"))
    nearest = nearest.join(beaten, on=[*RULE_KEY, "file", "row"], how="anti", nulls_equal=True)
    nearest = nearest.join(plain, on=RULE_KEY, how="anti", nulls_equal=True)
    women = gathered(list(_women(case, plain, geography)), AREA_RULES)
    return pl.concat([plain, nearest, women])


def _inherited(row: dict, hierarchy: Hierarchy) -> Iterator[dict]:
    inside = [row["area"]] if row["parameter"] in OF_ONE_AREA else hierarchy.downwards(row["area"])
    wholes = {area: name for name, area in hierarchy.homes.items()}
    for area in inside:
        rule = row | {"area": area, "distance": hierarchy.upwards(area).index(row["area"])}
        yield rule
        if area in wholes and row["organisation"] in (None, wholes[area]):
            yield rule | {"area": None, "organisation": wholes[area]}


def _women(case: Case, overrides: pl.DataFrame, geography: Geography) -> Iterator[pl.DataFrame]:
    """A whole area without a population has none, never the nation's. An override outranks both."""
    given = overrides.filter(parameter="women").drop_nulls("organisation")
    for country in sorted(geography.listed & geography.hierarchies.keys()):
        hierarchy, national = geography.hierarchies[country], national_women(case, country)
        periods = reporting_periods(case).filter(country=country)
        for name, first in periods.select("organisation", "first_year").rows():
            own = given.filter(pl.col("country").fill_null(country) == country, organisation=name)
            if (area := hierarchy.homes.get(name)) is None or own["year"].has_nulls():
                continue
            years = np.setdiff1d(np.arange(first - 1, LATEST_SERVICE + 1), own["year"])
            share = _share(hierarchy, area, years)
            rows = pl.DataFrame({"year": years, "value": share * national[years - YEARS[0]]})
            if np.isnan(share).any():
                if countries.find(area) == country:
                    continue
                rows = pl.DataFrame({"year": [None], "value": [np.nan]})
            yield rows.with_columns(
                organisation=pl.lit(name),
                country=pl.lit(country),
                parameter=pl.lit("women"),
                source=pl.lit("inputs/areas, carried to other years at the national rate"),
                level=pl.lit(OVERRIDE),
            )


def _share(hierarchy: Hierarchy, area: str, years: np.ndarray) -> np.ndarray:
    if (own := hierarchy.share(area, years)) is not None:
        return own
    below = [_share(hierarchy, child, years) for child in hierarchy.children[area]]
    return np.sum(below, axis=0) if below else years * np.nan
