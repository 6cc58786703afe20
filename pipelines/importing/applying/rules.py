"""Applies one rule of a recipe to the figures that it chooses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from engine.methods import METHODS
from pipelines.importing.applying.figures import BETWEEN
from pipelines.importing.applying.periods import LAST
from pipelines.importing.recipe import COLUMN, Recipe, Rule, Where
from pipelines.messages.message import Message, reason
from pipelines.tables.sheet import column_letter, each

IS_OPEN = pl.col("left_out").is_null()
SERIES = ["organisation", "country", "unit", "item"]
EARLIER = reason("an earlier running total")
FALLS = Message("this figure falls, which a running total cannot.", remedy="Check cumulative.")
OVER_TWO_YEARS = Message(
    "this running total has gained over two years here, since the periods before it are missing. Add the last period of the year before."
)
_NUMBER, _FIRST, _EXACT = pl.col("number"), pl.col("first"), 1e-6
_FAMILIES = {name: method.family for name, method in METHODS.items()}
_FIELDS = {
    "label": pl.col("item"),
    "label name": pl.col("label"),
    "family": pl.coalesce(pl.col("method").replace(_FAMILIES), "label"),
    "place": pl.col("site"),
    "area": pl.col("above"),
    "segment": pl.col("group"),
    "series": pl.col("unit"),
    "organisation": pl.col("provider"),
    "country": pl.col("country_text"),
    "table": pl.col("table_key"),
    "sheet": pl.col("sheet_key"),
}


@dataclass
class Rules:
    """Applies rules to an export's figures, and notes each total that does not add up."""

    recipe: Recipe
    cells: Mapping[str, pl.Series]
    """For each "column NAME", the cells of all tables' records, one table after another."""
    gaps: list[tuple[Rule, pl.DataFrame]] = field(default_factory=list)
    """A rule, and the first figure (`order`) of each `total` that differs from its `parts`."""
    met: int = 0
    """How many totals had parts to compare with."""

    def field(self, figures: pl.DataFrame, name: str) -> pl.Series:
        """A field's text for each figure. It is blank under a column that the table lacks."""
        if name in self.cells:
            texts = self.cells[name].gather(figures["record"])
        elif name.startswith((COLUMN, "section ")):
            texts = pl.repeat("", figures.height, eager=True)
        elif name == "letter":
            texts = each(figures["column"].cast(pl.String), lambda n: column_letter(int(n)))
        else:
            texts = figures.select(_FIELDS.get(name, pl.col(name))).to_series()
        return texts.cast(pl.String).fill_null("").alias(name)

    def chosen(self, figures: pl.DataFrame, where: Where) -> pl.Series:
        """Whether each figure is among those that `where` chooses."""
        found = pl.repeat(True, figures.height, eager=True)
        for name, texts in where.items():
            if name == "within":
                found &= each(self.field(figures, "area"), partial(_passes, {*texts}), pl.Boolean)
            else:
                found &= self.field(figures, name).is_in(texts)
        return found

    def apply(self, figures: pl.DataFrame, rule: Rule, number: int) -> pl.DataFrame:
        """The figures after this rule, whose `number` is kept by each that it changes.

        The first rule that counts a figure or leaves it out settles it.
        """
        is_chosen = self.chosen(figures, rule.where)
        is_free = is_chosen & ~figures["is_kept"] & figures["left_out"].is_null()
        why, changes, is_changed = pl.lit(str(rule.why)), dict[str, pl.Expr](), is_free
        match rule.action:
            case "set":
                changes, is_changed = _given(rule), is_chosen
            case "count":
                changes = {"is_kept": pl.lit(True)}
            case "apart":
                group = pl.coalesce("group", pl.col("table_name").replace("", None), "source")
                changes = {"unit": pl.concat_str("unit", "source"), "group": group}
            case "subtract":
                changes = {"number": -_NUMBER.abs(), "is_return": pl.lit(True)}
            case "leave out":
                # A rule's reason says more than its label's does.
                is_changed |= is_chosen & ~figures["is_kept"] & figures["rule"].is_null()
                if rule.same:
                    self._beside_parts(figures, rule, is_chosen, is_changed)
                changes = {"left_out": why}
            case "once":
                is_changed = self._repeats(figures, rule, is_free)
                changes = {"left_out": why}
            case "total" | "excess":
                rest = self._beside_parts(figures, rule, is_chosen, is_free)
                is_changed = rest.is_not_null()
                changes = {
                    "left_out": pl.when(rest == 0).then(why),
                    "number": pl.when(rest == 0).then(_NUMBER).otherwise(rest),
                }
            case "cumulative":
                changes = self._not_cumulative(figures, rule, is_free)
        if rule.action not in ("set", "apart"):
            changes["rule"] = pl.lit(number, pl.Int32)
        return figures.with_columns(
            pl.when(is_changed).then(new).otherwise(name).alias(name)
            for name, new in changes.items()
        )

    def _keyed(
        self,
        figures: pl.DataFrame,
        which: pl.Series,
        same: Sequence[str],
        *,
        as_parts: bool = False,
    ) -> pl.DataFrame:
        """Some figures, with their `index` among all and a `cell` for their fields in `same`.

        By "within", a place meets those that have it among their areas.
        """
        rows = figures.with_row_index("index").filter(which)
        if "within" in same:
            steps = pl.col("above").str.split(BETWEEN).list.unique()
            own = pl.concat_list(
                pl.coalesce("site_name", pl.col("above").str.split(BETWEEN).list.last())
            )
            rows = rows.with_columns(within=steps if as_parts else own).explode("within")
        spelt = pl.when(~pl.col("is_dated")).then(pl.format("{}+{}", "first", "months"))
        keys = [
            pl.coalesce(spelt, "period", pl.lit("")) if name == "period" else self.field(rows, name)
            for name in same
            if name != "month"
        ]
        return rows.with_columns(cell=pl.concat_str(pl.lit(""), *keys, separator="\x1f"))

    def _repeats(self, figures: pl.DataFrame, rule: Rule, is_free: pl.Series) -> pl.Series:
        rows, record = self._keyed(figures, is_free, rule.same), pl.col("record")
        kept = (record.min() if rule.keep == "first" else record.max()).over("cell")
        return _spread(figures, rows.select("index", value=record != kept)).fill_null(False)

    def _beside_parts(
        self, figures: pl.DataFrame, rule: Rule, is_chosen: pl.Series, is_free: pl.Series
    ) -> pl.Series:
        """For each figure of a total whose parts have figures: what still counts of it."""
        # A total that never counts may include labels that are no services.
        is_part = figures["rule" if rule.action == "leave out" else "left_out"].is_null()
        is_part &= self.chosen(figures, rule.of) & ~is_chosen
        wholes = self._keyed(figures, is_free, rule.same)
        parts = self._keyed(figures, is_part, rule.same, as_parts=True)
        span = ["cell", "first", "months"] if "month" in rule.same else ["cell"]
        totals = wholes.group_by(span).agg(total=_NUMBER.sum(), order=pl.min("order"))
        sums = parts.filter(_NUMBER != 0).group_by(span).agg(_NUMBER.sum(), pl.n_unique("item"))
        pairs = totals.join(sums, on="cell", suffix="_part")
        if "month" in rule.same:
            start = pl.col("first_part")
            pairs = pairs.filter(start <= LAST, start + pl.col("months_part") > _FIRST)
        cells = pairs.group_by(*span, "total", "order").agg(pl.max("item"), parts=_NUMBER.sum())
        self.met += cells.height
        excess = pl.col("total") - pl.col("parts")
        is_off = excess < -_EXACT if rule.action == "excess" else excess.abs() > _EXACT
        if (gaps := cells.filter(is_off, pl.col("total") != 0)).height:
            self.gaps.append((rule, gaps.select("order", "total", "parts").sort("order")))
        counts = pl.lit(rule.action == "excess") & (excess > _EXACT)
        if rule.only_if_part_missing:
            counts &= pl.col("item") < len(rule.of.get("label", []))
        cells = cells.select(*span, start="order", rest=pl.when(counts).then(excess).otherwise(0.0))
        rest = pl.when(pl.col("order") == pl.col("start")).then("rest").otherwise(0.0)
        return _spread(figures, wholes.join(cells, on=span).select("index", value=rest))

    def _not_cumulative(
        self, figures: pl.DataFrame, rule: Rule, is_free: pl.Series
    ) -> dict[str, pl.Expr]:
        """Keep each year's last running total, or else what each has gained on the one before."""
        starts = self.recipe.year_starts - 1
        rows = figures.with_row_index("index").filter(is_free).drop_nulls("first")
        month = starts if rule.restarts == "each year" else None
        month = rule.restarts - 1 if isinstance(rule.restarts, int) else month
        rows = rows.with_columns(
            run=pl.lit(0) if month is None else (_FIRST - month) // 12, last=LAST
        )
        series = [*SERIES, "run"]
        began = pl.lit(None) if month is None else pl.col("run") * 12 + month
        steps = (
            rows.group_by(*series, "last")
            .agg(total=_NUMBER.sum(), start=pl.min("order"))
            .sort("last")
            .with_columns(
                gain=pl.col("total").diff().over(series),
                since=(pl.col("last") + 1).shift().over(series).fill_null(began),
                falls=pl.col("total") < pl.col("total").cum_max().over(series),
                is_last=pl.col("last") == pl.col("last").max().over(series),
            )
        )
        rows, gain = rows.join(steps, on=[*series, "last"], nulls_equal=True), pl.col("gain")
        fault = pl.when("falls").then(pl.lit(str(FALLS)))
        new: dict[str, pl.Expr]
        if rule.restarts == "each year":
            new = {"left_out": pl.when(~pl.col("is_last")).then(pl.lit(EARLIER)), "fault": fault}
            new |= {"first": began, "months": LAST + 1 - began}
        else:
            gain = gain if rule.restarts == "before the file" else gain.fill_null(pl.col("total"))
            is_gone = gain.is_null() | (pl.col("order") != pl.col("start"))
            spans_years = ((pl.col("since") - starts) // 12 < (_FIRST - starts) // 12) & (gain > 0)
            new = {
                "left_out": pl.when(is_gone).then(pl.lit(EARLIER)),
                "number": pl.when(is_gone).then(_NUMBER).otherwise(gain),
                "fault": fault.when(spans_years).then(pl.lit(str(OVER_TWO_YEARS))),
            }
        return {
            name: pl.lit(_spread(figures, rows.select("index", value=value))).fill_null(
                pl.col(name)
            )
            for name, value in new.items()
        }


def _given(rule: Rule) -> dict[str, pl.Expr]:
    texts = {
        "period": rule.period,
        "site": rule.place,
        "site_name": rule.place,
        "provider": rule.organisation,
        "country_text": rule.country,
    }
    changes = {
        name: pl.lit(text or None, pl.String) for name, text in texts.items() if text is not None
    }
    if rule.method:
        changes |= {
            "method": pl.lit(rule.method),
            "multiplier": pl.lit(rule.multiplier, pl.Float64),
            "by_user": pl.lit(rule.by != "guess"),
            "left_out": pl.when("has_own").then("left_out"),
        }
    return changes


def _spread(figures: pl.DataFrame, some: pl.DataFrame) -> pl.Series:
    """The `value` of some figures, each at its `index` among them all."""
    every = pl.repeat(None, figures.height, dtype=some["value"].dtype, eager=True)
    if some.is_empty():
        return every
    return pl.DataFrame({"index": pl.int_range(figures.height, dtype=pl.UInt32, eager=True)}).join(
        some, on="index", how="left", maintain_order="left"
    )["value"]


def _passes(areas: set[str], path: str) -> bool:
    return not areas.isdisjoint(path.split(BETWEEN))
