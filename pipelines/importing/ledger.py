"""inputs/services/imported.csv, where each import joins the earlier ones without counting twice."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import polars as pl
import polars.selectors as cs

from engine.case import KEY, SERVICES
from pipelines.intake import import_trails, services
from pipelines.intake.financial_years import months_in
from pipelines.intake.kinds import SERVICES_LAYOUT
from pipelines.intake.methods import Methods
from pipelines.intake.months import months_of
from pipelines.intake.reading import Reading, place_of
from pipelines.intake.services import SERVICE_KEY
from pipelines.messages.message import Message, Names
from pipelines.messages.problems import BadInput, Findings, Problem
from pipelines.messages.spelling import as_text_cell, listed, quoted
from pipelines.tables.periods import month_name
from pipelines.tables.sheet import each, tidy
from pipelines.workspace import storage
from reports.language import runs

DIFFERENCES_SHOWN = 20
_SOME_MONTHS = Message(
    "The new export covers only some of those months. Export all of them, or only later ones."
)
_KEPT = [*SERVICE_KEY, "quantity", "covers", "outlier", "repeats", "imported_from", "import_id"]


@dataclass(frozen=True)
class Merged:
    rows: pl.DataFrame
    changed: bool
    replaced: int
    records: Mapping[tuple[str, str], pl.DataFrame] = field(default_factory=dict)
    """By their id and part: the records of earlier imports that lose some of their months."""

    def write(self, reading: Reading) -> None:
        for (import_id, part), rows in self.records.items():
            import_trails.write(
                reading.workspace, import_id, rows.with_columns(import_id=None), part
            )
        if self.rows.height:
            _write(reading, self.rows)
        else:
            storage.remove(ledger_path(reading))
        import_trails.forget_others(reading.workspace, self.rows["import_id"].drop_nulls())


class Merger:
    """Sets an import's yearly `new` rows, and their `detail`, against the earlier imports."""

    def __init__(
        self,
        reading: Reading,
        methods: Methods,
        new: pl.DataFrame,
        detail: pl.DataFrame,
        before: pl.DataFrame,
    ) -> None:
        """`before` is what `entered` gives. Raises BadInput if another file has these services."""
        self.reading, self.new, self.detail = reading, new.select(_KEPT), detail
        _refuse_entered_elsewhere(reading, before, self.new)
        old = read(reading, methods)
        self.old = (self.new.clear() if old is None else old.cast(self.new.schema)).with_row_index(
            "number"
        )
        # The same file again, perhaps read otherwise, takes the place of what it gave before.
        self.again = self.old.join(self.new, on="import_id", how="semi")
        pairs = self.old.join(self.again, on="number", how="anti").join(
            self.new, on=SERVICE_KEY, suffix="_new"
        )
        shared = pl.col("covers").list.set_intersection("covers_new")
        self.clashes = pairs.with_columns(shared=shared).filter(pl.col("shared").list.len() > 0)

    @cached_property
    def _earlier(self) -> pl.DataFrame:
        """The detail of each earlier row that shares months with the import, and those `months`."""
        parts = []
        for (import_id,), rows in self.clashes.unique("number").group_by("import_id"):
            detail = import_trails.of_import(
                self.reading, str(import_id), import_trails.DETAIL, SERVICES
            )
            parts.append(_by_period(rows, detail))
        return pl.concat(parts, how="diagonal")

    @cached_property
    def differences(self) -> pl.DataFrame:
        """Each method's `period` whose figure would go from `before` to `after`. Null is no figure."""
        both = [*SERVICE_KEY, "period"]
        schema = {name: self.new.schema[name] for name in SERVICE_KEY} | {
            "period": pl.String,
            "before": pl.Float64,
            "after": pl.Float64,
        }
        parts = [pl.DataFrame(schema=schema)]
        if self.again.height:
            sums = [
                rows.group_by(SERVICE_KEY).agg(pl.sum("quantity").alias(name))
                for rows, name in ((self.again, "before"), (self.new, "after"))
            ]
            parts.append(sums[0].join(sums[1], on=SERVICE_KEY, how="full", coalesce=True))
        if self.clashes.height:
            shared = self.clashes.group_by(SERVICE_KEY).agg(pl.col("shared").explode().unique())
            is_met = pl.col("months").list.set_intersection("shared").list.len() > 0
            sums = [
                rows.select(*both, "months", "quantity")
                .join(shared, on=SERVICE_KEY)
                .filter(is_met)
                .group_by(both)
                .agg(pl.sum("quantity").alias(name))
                for rows, name in (
                    (self._earlier, "before"),
                    (_by_period(self.new, self.detail), "after"),
                )
            ]
            parts.append(
                sums[0].join(sums[1], on=both, how="full", coalesce=True, nulls_equal=True)
            )
        gap = pl.col("after").fill_null(0) - pl.col("before").fill_null(0)
        return pl.concat(parts, how="diagonal").filter(gap.abs() > 1e-6).sort(both)

    @cached_property
    def _places(self) -> tuple[set[str], set[str]]:
        """Those of the earlier imports that share months with this one, and its own."""
        if self.clashes.is_empty():
            return set(), set()
        old, new = (
            {
                *rows.select(
                    pl.concat_str(
                        pl.lit(""),
                        cs.by_name("area", "site", require_all=False),
                        separator=" ",
                        ignore_nulls=True,
                    )
                )
                .to_series()
                .str.strip_chars()
            }
            for rows in (self._earlier, self.detail)
        )
        return old, new

    @property
    def lost_places(self) -> list[str]:
        """The places whose earlier figures would go, with none in their stead."""
        return sorted(self._places[0] - self._places[1] - {""})

    @property
    def is_of_other_places(self) -> bool:
        """Whether the earlier imports have the shared months only for places that this one lacks."""
        old, new = self._places
        return bool(new) and not old & new and "" not in old | new

    def merged(self, *, replace: bool, by_month: bool = False, beside: bool = False) -> Merged:
        """With `by_month`, an earlier import keeps its other months, and months that agree need no
        `replace`. With `beside`, both imports count, since they are of different places."""
        clashes, kept = self.clashes.clear() if beside else self.clashes, self.old.clear()
        records: dict[tuple[str, str], pl.DataFrame] = {}
        is_short = pl.col("covers").list.set_difference("covers_new").list.len() > 0
        if by_month and clashes.height:
            if not replace and self.differences.join(clashes, on=SERVICE_KEY, how="semi").height:
                raise self._revised(clashes)
            kept, records = self._other_months(clashes.filter(is_short))
        elif clashes.filter(is_short).height:
            raise _refusal(clashes.filter(is_short), _SOME_MONTHS)
        elif not replace:
            differs = (pl.col("quantity") != pl.col("quantity_new")) | (
                pl.col("covers") != pl.col("covers_new")
            )
            if clashes.filter(differs).height:
                raise self._revised(clashes.filter(differs))
        gone = pl.concat([self.again["number"], clashes["number"]]).unique()
        others = self.old.filter(~pl.col("number").is_in(gone.implode()))
        rows = pl.concat([others.select(_KEPT), kept.select(_KEPT), self.new])
        figures = [*SERVICE_KEY, "quantity", "covers"]
        same = rows.select(figures).sort(figures).equals(self.old.select(figures).sort(figures))
        # Confirming a copy of an earlier file confirms the services that it gave.
        is_changed = not same or (by_month and bool(clashes.height))
        return Merged(rows.sort(*SERVICE_KEY, "imported_from"), is_changed, len(gone), records)

    def _revised(self, clashes: pl.DataFrame) -> BadInput:
        advice = Message(
            "This export has other figures.",
            remedy="If it corrects or extends that export, add --replace. If it holds other sites, import both files in one command.",
        )
        refusal, file = _refusal(clashes, advice), clashes["imported_from_new"][0]
        changes = [
            Problem(
                file,
                Message(
                    "{method} for {period} was {before}, and is now {after}.",
                    method=row["method"],
                    period=row["period"] or str(row["year"]),
                    before=row["before"] or 0,
                    after=row["after"] or 0,
                ),
            )
            for row in self.differences.head(DIFFERENCES_SHOWN).to_dicts()
        ]
        return BadInput([*refusal.problems, *changes])

    def _other_months(
        self, clashes: pl.DataFrame
    ) -> tuple[pl.DataFrame, dict[tuple[str, str], pl.DataFrame]]:
        """What is left of earlier rows without the months that they share, and their imports' records."""
        if clashes.is_empty():
            return self.old.clear(), {}
        shared = clashes.group_by("number").agg(pl.col("shared").explode().unique())
        rows = self._earlier.drop("shared").join(shared, on="number")
        met, length = (
            pl.col("months").list.set_intersection("shared").list.len(),
            pl.col("months").list.len(),
        )
        if (split := rows.filter(met > 0, met < length)).height:
            raise _refusal(clashes.join(split, on="number", how="semi"), _SOME_MONTHS)
        sums = rows.group_by("number", "shared").agg(
            left=pl.col("quantity").filter(met == 0).sum().round(6)
        )
        kept = self.old.join(sums, on="number").with_columns(
            lost=pl.col("left") - pl.col("quantity"),
            quantity="left",
            covers=pl.col("covers").list.set_difference("shared").list.sort(),
        )
        records, name = {}, Names(self.new["imported_from"].unique().sort())
        for (import_id,), own in kept.filter(pl.col("covers").list.len() > 0).group_by("import_id"):
            detail, trail = (
                import_trails.of_import(self.reading, str(import_id), part, schema)
                for part, schema in ((import_trails.DETAIL, SERVICES), ("", import_trails.TRAIL))
            )
            gone = rows.filter(met > 0, import_id=import_id).select(*SERVICE_KEY, "period")
            if detail is not None:
                records[str(import_id), import_trails.DETAIL] = detail.join(
                    gone, on=gone.columns, how="anti"
                )
            if trail is not None:
                less = own.select(
                    *SERVICE_KEY,
                    label=pl.lit(f"months replaced by {name}"),
                    file="imported_from",
                    rows=pl.lit(""),
                    decided_by=pl.lit("a later import"),
                    figures="lost",
                    multiplier=1.0,
                )
                records[str(import_id), ""] = pl.concat([trail, less], how="diagonal")
        return kept.filter(pl.col("covers").list.len() > 0), records


def _by_period(rows: pl.DataFrame, detail: pl.DataFrame | None) -> pl.DataFrame:
    """Yearly rows as their detail, where that adds up to them. Each has the `months` of its `period`."""
    whole = rows.with_columns(period=pl.lit(None, pl.String), months="covers")
    if detail is None or detail.is_empty():
        return whole
    key = [*SERVICE_KEY, *["import_id"] * ("import_id" in detail.columns)]
    agrees = (pl.col("quantity").sum().over(key) - pl.col("yearly")).abs() < 1e-4
    parts = detail.join(rows.rename({"quantity": "yearly"}), on=key).filter(agrees)
    periods = (
        parts["period"]
        if "period" in parts.columns
        else pl.Series("period", [None] * parts.height, pl.String)
    )
    spans = {name: list(months_of(name)) for name in periods.drop_nulls().unique()}
    months = (
        periods.replace_strict(spans, default=None, return_dtype=pl.List(pl.Int64))
        if spans
        else pl.lit(None)
    )
    parts = parts.with_columns(periods, months=pl.coalesce(months, "covers"))
    return pl.concat([parts, whole.join(parts, on=key, how="anti")], how="diagonal")


def _refusal(clashes: pl.DataFrame, advice: Message) -> BadInput:
    row = clashes.row(0, named=True)
    what = Message(
        "{method} of {organisation} for {months} was already imported from {file} ({count} row like this). {advice}",
        "{method} of {organisation} for {months} was already imported from {file} ({count} rows like this). {advice}",
        method=row["method"],
        organisation=quoted(row["organisation"]),
        months=_spans(row["covers"]),
        file=row["imported_from"] or "",
        count=clashes.height,
        advice=advice,
    )
    return BadInput.at(row["imported_from_new"], what)


def ledger_path(reading: Reading) -> Path:
    return reading.workspace.services / "imported.csv"


def entered(reading: Reading, methods: Methods) -> pl.DataFrame:
    """The workspace's services. Their faults are for `averted check`, and do not stop an import."""
    return services.read_services(dataclasses.replace(reading, findings=Findings()), methods)


def _refuse_entered_elsewhere(reading: Reading, others: pl.DataFrame, new: pl.DataFrame) -> None:
    elsewhere = others.filter(pl.col("file") != reading.workspace.label(ledger_path(reading)))
    if (both := elsewhere.join(new, on=SERVICE_KEY, how="semi")).height:
        row = both.row(0, named=True)
        raise BadInput.at(
            place_of(row),
            f"{row['method']} of {quoted(row['organisation'])} in {row['year']} is already here, so "
            f"the import would count it twice. Remove it from {listed(sorted(set(both['file'])))} first.",
        )


def read(reading: Reading, methods: Methods) -> pl.DataFrame | None:
    if not ledger_path(reading).exists():
        return None
    parts = []
    for table in reading.tables(ledger_path(reading), SERVICES_LAYOUT):
        source = each(table.cells["imported_from"], tidy)
        parts.append(services.rows_of(table, methods).join(table.frame(source), on="row"))
    reading.findings.stop_if_refused()
    if not parts:
        return None
    rows = pl.concat(parts)
    # A row that someone added by hand stands for its whole year.
    covers = [
        months_in(text) or list(reading.dialect.years.months(year))
        for text, year in rows.select("periods", "year").iter_rows()
    ]
    return rows.with_columns(covers=pl.Series(covers, dtype=pl.List(pl.Int64))).select(_KEPT)


def _spans(months: list[int]) -> str:
    return "; ".join(f"{month_name(a)} to {month_name(b)}" for a, b in runs(months))


def with_months(rows: pl.DataFrame) -> pl.DataFrame:
    """Add how many months of each programme's year all its imports cover."""
    months = (
        rows.explode("covers").group_by(KEY).agg(months=pl.col("covers").n_unique().clip(0, 12))
    )
    return rows.join(months, on=KEY, maintain_order="left")


def _write(reading: Reading, rows: pl.DataFrame) -> None:
    quantity = pl.col("quantity").cast(pl.String).str.strip_suffix(".0")
    table = with_months(rows).select(
        each(rows["organisation"], as_text_cell),
        "country",
        "year",
        "method",
        # A fourth decimal keeps 1.234 from reading as 1,234.
        quantity.str.replace(r"(\.\d{3})$", "${1}0"),
        "months",
        pl.Series("periods", [_spans(months) for months in rows["covers"].to_list()]),
        each(rows["outlier"], as_text_cell),
        pl.col("repeats").replace(0, None),
        each(rows["imported_from"], as_text_cell),
        "import_id",
    )
    storage.write_text(ledger_path(reading), "\ufeff" + table.write_csv())
