"""Narrows a connection to a slice: some segments, a funder's share, or some months.

The slice's services are run through the engine, and its tables stand in front of the warehouse's
as temporary ones. Reports, exports, explanations and comparisons then need know nothing of slices.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import duckdb
import polars as pl

from engine import model
from engine.case import KEY, PROGRAMME, SPENDING, Case, conform
from engine.impacts import impacts
from engine.programmes import Programmes
from engine.slices import funded
from pipelines.editions.prices import Prices
from pipelines.intake import months
from pipelines.intake.methods import Methods
from pipelines.intake.months import months_covered
from pipelines.intake.segments import Values, in_use
from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import fold, listed, quoted, suggestion
from pipelines.quality.coverage import about_coverage
from pipelines.quality.rows import found, worded
from pipelines.reporting import gaps
from pipelines.reporting.choice import Choice, Period, chosen_programmes
from pipelines.tables.headers import best_columns
from pipelines.warehouse.connection import frame, insert
from pipelines.warehouse.schema import definitions
from pipelines.warehouse.stored_case import Stored, of_programmes, stored_settings
from reports.language import Language, phrase

LINEAR = (
    "impacts",
    "results",
    "lifespan_results",
    "results_without_history",
    "cyp_estimates",
    "reality_check_estimates",
    "segment_results",
    "value_for_money",
    "intervals",
    "total_intervals",
    "sensitivity",
)
# fmt: off
_OF_WHOLES = (
    "baselines", "contributions", "market_shares", "prevalence", "abortion_care", "surveys_used", "imported_labels",
    "area_results", "national_results", "area_intervals", "area_programmes",
)
"""These are not linear in services, or are about more than one programme."""
_NOT_OF_SLICES = (
    "unknown_baseline", "contribution_stops", "taken_as_new", "method_without_baseline", "share_above_100",
    "no_survey", "partial_survey", "area_unmatched", "area_rate", "area_months", "area_blank", "area_holds", "some_areas",
)
_OF_HISTORY = ("no_earlier_services", "short_history", "baseline_not_sustained")
_OF_YEARS = ("gap", "not_entered_yet", "late_start")
# fmt: on
_CAUTIONS = {
    "not_cut": phrase(
        "services entered for a longer period cannot be cut into these months, and are left out"
    ),
    "missing": phrase(
        "some months are missing, for the programme or for some of its places or methods"
    ),
    "unplaced": phrase("services that have no value for what was chosen are left out"),
    "unplaced_spending": phrase(
        "some spending has no value for what was chosen, so its years have no cost per result"
    ),
}


class EmptySlice(BadInput):
    pass


@dataclass
class Slice:
    programmes: list[Period]
    choice: Choice
    """With every name spelt as the warehouse has it."""
    facts: dict[str, pl.DataFrame] = field(default_factory=dict)
    """What a report must say about it, by programme."""

    def cautions(self, language: str = "en") -> Iterator[str]:
        """The same in short, for an export or an explanation."""
        for name, text in _CAUTIONS.items():
            rows = self.facts.get(name, pl.DataFrame())
            rows = rows.filter(is_before=False) if "is_before" in rows.columns else rows
            if rows.height:
                names = [
                    f"{quoted(own)} in {code}"
                    for own, code in rows.select(PROGRAMME).unique().sort(PROGRAMME).rows()
                ]
                say = Language(language).say
                named = listed(names, say("and"), most=6)
                yield f"{say(text)}: {named}."


def key_named(connection: duckdb.DuckDBPyConnection, text: str, option: str) -> str:
    """A segment, by its name or by a heading that it takes, such as district; or the method."""
    names = [*stored_settings(connection).all_segments, "method"]
    for name in best_columns({"": text}, names):
        return name
    advice = suggestion(text, names, f"They are {listed(names)}.")
    raise BadInput.at(
        option,
        f"{quoted(text)} is not a segment. {advice} Name your own under segments in averted.toml.",
    )


def narrow(
    connection: duckdb.DuckDBPyConnection,
    choice: Choice,
    *,
    abortion_care: bool,
    with_intervals: bool = False,
) -> Slice:
    """A choice that is no slice leaves the connection as it is."""
    chosen = chosen_programmes(connection, choice, abortion_care=abortion_care)
    choice = replace(
        choice, by=tuple(dict.fromkeys(key_named(connection, key, "--by") for key in choice.by))
    )
    if not choice.is_slice:
        return Slice(chosen, choice)
    pairs, names = [p[:2] for p in chosen], stored_settings(connection).all_segments
    rows = of_programmes(connection, "services", pairs).with_columns(from_baseline=False)
    if not abortion_care:
        care = frame(connection, "FROM methods WHERE kind IN ('abortion', 'pac')")
        rows = rows.join(care, on="method", how="anti")
    ends = pl.DataFrame(chosen, Period._fields, orient="row").cast({pl.Int64: pl.Int32})
    is_reported = pl.col("year").is_between("first_year", "last_year")
    whole = Slice(chosen, choice)
    spending = of_programmes(connection, "spending", pairs)
    if choice.where:
        rows, spending = _where(connection, whole, rows, spending, ends)
    if choice.funder is not None:
        rows, spending = _funder(connection, whole, rows, names)
    before = rows.clear()
    if choice.months is not None:
        rows, before = _months(
            whole, rows, choice.months, stored_settings(connection).years.of_month
        )
    if choice.months is not None or (choice.funder and choice.where):
        spending = spending.clear()

    served = rows.join(ends, on=PROGRAMME).filter(
        is_reported if choice.is_lifespan else pl.col("year") <= pl.col("last_year")
    )
    if choice.is_lifespan:
        rows = served.select(rows.columns)
        ends = served.group_by(PROGRAMME).agg(first_year=pl.min("year"), last_year=pl.max("year"))
    ends = ends.join(served, on=PROGRAMME, how="semi").sort(PROGRAMME)
    if ends.is_empty():
        raise EmptySlice.at("this slice", _why_empty(whole))
    whole.programmes = [Period(*row) for row in ends.rows()]
    periods = (
        frame(connection, "FROM programmes")
        .drop("first_year", "last_year")
        .join(ends, on=PROGRAMME)
    )
    periods = periods.with_columns(baseline_year=pl.lit(None, pl.Int32)).sort(PROGRAMME)
    _shadow(
        connection,
        whole,
        rows.join(ends, on=PROGRAMME, how="semi"),
        before,
        periods,
        spending,
        with_intervals,
    )
    return whole


def _why_empty(whole: Slice) -> str:
    if whole.facts.get("not_cut", pl.DataFrame()).height:
        return (
            "its services are entered for longer periods than the one asked for, and are never cut into parts. "
            "Give them a period column, such as 2025-03, or import an export by month."
        )
    if whole.choice.funder:
        return "the funder has no share of any services in that period. Check its years in inputs/funding.csv."
    return "it has no services in that period."


def _where(
    connection: duckdb.DuckDBPyConnection,
    whole: Slice,
    rows: pl.DataFrame,
    spending: pl.DataFrame,
    ends: pl.DataFrame,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    homes = frame(connection, "SELECT organisation, country, area AS home FROM area_programmes")
    links = frame(connection, "SELECT DISTINCT country, area, parent FROM area_results").join(
        ends, on="country", how="semi"
    )
    rows = (
        rows.join(homes, on=PROGRAMME, how="left")
        .with_columns(area=pl.coalesce("area", "home"))
        .drop("home")
    )
    wanted: dict[str, list[str]] = {}
    for text, value in whole.choice.where:
        key = key_named(connection, text, "--where")
        known = Values(key, [*rows[key].unique(), *(links["area"] if key == "area" else ())])
        try:
            named = (Methods().find(value) or value) if key == "method" else value
            wanted.setdefault(key, []).append(value and known.require(named))
        except ValueError as fault:
            raise EmptySlice.at("--where", str(fault)) from None
    whole.choice = replace(
        whole.choice, where=tuple(dict.fromkeys((k, v) for k, own in wanted.items() for v in own))
    )
    tests, blanks = [], []
    for key, values in wanted.items():
        values = list(values)
        for area in values if key == "area" else ():
            values += [child for child in links.filter(parent=area)["area"] if child not in values]
        tests.append(pl.col(key).fill_null("").is_in(values))
        blanks.append(pl.col(key).is_null() & ("" not in values))
    could_be = pl.all_horizontal(test | blank for test, blank in zip(tests, blanks, strict=True))
    unplaced = rows.filter(could_be, pl.any_horizontal(blanks), pl.col("quantity") > 0).join(
        ends, on=PROGRAMME
    )
    whole.facts["unplaced"] = (
        unplaced.filter(pl.col("year") <= pl.col("last_year")).select(KEY).unique()
    )
    # Spending without a value may be for these services, so their cost is not known in its year.
    shared = (
        spending.filter(could_be, pl.any_horizontal(blanks), pl.col("spending") > 0)
        if "method" not in wanted
        else spending
    )
    own = spending.filter(tests) if "method" not in wanted else spending.clear()
    whole.facts["unplaced_spending"] = own.join(shared, on=KEY, how="semi").select(KEY).unique()
    return rows.filter(tests), own.join(shared, on=KEY, how="anti")


def _funder(
    connection: duckdb.DuckDBPyConnection, whole: Slice, rows: pl.DataFrame, names: Sequence[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    funding, text = frame(connection, "FROM funding"), whole.choice.funder or ""
    known = sorted(set(funding["funder"]))
    alike = [name for name in known if name == text] or [
        name for name in known if fold(name) == fold(text)
    ]
    if len(alike) != 1:
        others = (
            f"The funders are {listed(known, most=10)}."
            if known
            else "Give its shares in inputs/funding.csv, and run again."
        )
        raise EmptySlice.at(
            "--funder", f"there is no funder {quoted(text)}. {suggestion(text, known, others)}"
        )
    whole.choice, own = replace(whole.choice, funder=alike[0]), funding.filter(funder=alike[0])
    whole.facts["funding"] = own.select(*KEY, "share", "spending", *in_use(own, names)).sort(KEY)
    prices = Prices(stored_settings(connection), frame(connection, "FROM price_index"))
    factor = pl.col("year").replace_strict(
        {y: prices.to_price_year(y) for y in own["year"].unique()}
    )
    paid = own.filter(pl.col("spending").is_not_null().all().over(KEY))
    shares = funded(rows.with_columns(whole=pl.col("quantity")), own, names)
    shares = shares.with_columns(
        pl.col("reported") * (pl.col("quantity") / pl.col("whole")).fill_nan(0)
    )
    return shares.select(rows.columns), paid.with_columns(
        spending_at_price_year=pl.col("spending") * factor
    )


def _months(
    whole: Slice, rows: pl.DataFrame, span: range, year_of: Callable[[int], int]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows within the months, and those within the same months a year before."""
    dated, first, last = months.with_ends(rows), pl.col("first"), pl.col("last")
    parts, longer, missing = [], [], []
    for back in (0, 12):
        start, end = span[0] - back, span[-1] - back
        is_inside = (first >= start) & (last <= end)
        years = [year_of(month) for month in range(start, end + 1)]
        is_inside = is_inside.fill_null(
            pl.col("year").is_in([y for y in years if years.count(y) == 12])
        )
        touches = ((first <= end) & (last >= start)).fill_null(pl.col("year").is_in(years))
        parts.append(dated.filter(is_inside).select(rows.columns))
        cut = dated.filter(touches, ~is_inside, pl.col("quantity") > 0).select(PROGRAMME).unique()
        longer.append(cut.with_columns(is_before=pl.lit(bool(back))))
        missing.append(
            gaps.missing(dated, range(start, end + 1), year_of).with_columns(
                is_before=pl.lit(bool(back))
            )
        )
    whole.facts |= {"not_cut": pl.concat(longer), "missing": pl.concat(missing)}
    return parts[0], parts[1]


def _replace(
    connection: duckdb.DuckDBPyConnection, name: str, rows: pl.DataFrame | None = None
) -> None:
    connection.execute(f"CREATE OR REPLACE TEMP TABLE {name} AS FROM {name} LIMIT 0")
    if rows is not None:
        insert(connection, f"temp.{name}", rows)


def _shadow(
    connection: duckdb.DuckDBPyConnection,
    whole: Slice,
    rows: pl.DataFrame,
    before: pl.DataFrame,
    periods: pl.DataFrame,
    spending: pl.DataFrame,
    with_intervals: bool,
) -> None:
    choice, warnings = whole.choice, frame(connection, "FROM warnings")
    shares = frame(connection, "FROM funder_results").filter(funder=choice.funder or "")
    _replace(connection, "funder_results", None if choice.where or choice.months else shares)
    for name in _OF_WHOLES:
        _replace(connection, name)
    _replace(connection, "services", rows)
    _replace(connection, "programmes", periods)
    stored = Stored.read(connection, [p[:2] for p in whole.programmes])
    case = stored.case()
    options = replace(case.options, draws=case.options.draws * with_intervals)
    programmes = model.lay_out(
        replace(case, options=options, spending=conform(spending, SPENDING).group_by(KEY).sum()),
        periods,
    )
    tables = model.result_tables(programmes)
    for name in LINEAR:
        _replace(connection, name, tables.get(name))
    connection.execute(
        definitions("views")["model_comparison"].sql.replace(
            "CREATE VIEW", "CREATE OR REPLACE TEMP VIEW"
        )
    )
    if (earlier := before.join(periods, on=PROGRAMME, how="semi")).height:
        found_before = _lifespan(replace(stored, services=earlier).case(), periods)
        whole.facts["year_before"] = found_before.join(
            stored.methods.select("method", "label", "unit"), on="method"
        )

    dropped = (
        *_NOT_OF_SLICES,
        *_OF_YEARS,
        *["part_year"] * (choice.months is not None),
        *_OF_HISTORY * choice.is_lifespan,
    )
    kept = warnings.filter(
        ~pl.col("code").is_in(dropped),
        pl.col("method").is_null() | pl.col("method").is_in(rows["method"].unique().implode()),
    )
    if choice.is_lifespan:
        kept = kept.filter(
            pl.col("year").is_null() | pl.col("year").is_in(rows["year"].unique().implode())
        )
    own = worded(_about_years(programmes, rows, choice), case.methods, stored.settings.years)
    kept = kept.join(own, on=[*KEY, "code"], how="anti")
    _replace(connection, "warnings", pl.concat([kept, own], how="diagonal"))


def _about_years(programmes: Programmes, rows: pl.DataFrame, choice: Choice) -> list[pl.DataFrame]:
    """A slice may lack years or months that its programme has."""
    if choice.months is not None:
        return []
    short = months_covered(rows.with_columns(months=pl.lit(None, pl.Float64)), KEY).filter(
        pl.col("months") < 12
    )
    lacking = (
        []
        if choice.is_lifespan
        else [rows.filter(pl.col("code").is_in(_OF_YEARS)) for rows in about_coverage(programmes)]
    )
    return [found("part_year", short, "months"), *lacking]


def _lifespan(case: Case, periods: pl.DataFrame) -> pl.DataFrame:
    """By method, of all the case's services, in or out of the reporting period."""
    ends = case.services.group_by(PROGRAMME).agg(
        first_year=pl.min("year"), last_year=pl.max("year")
    )
    programmes = model.lay_out(
        case, periods.drop("first_year", "last_year").join(ends, on=PROGRAMME).sort(PROGRAMME)
    )
    rows = pl.concat(impacts(programmes, programmes.provisions, scope="total").by_method)
    return rows.filter(timeframe="lifespan").drop("timeframe", "scope")
