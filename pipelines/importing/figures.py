"""Unfolds a sheet of any layout into one row per figure, with its label, period and place."""

import re
from collections.abc import Iterable, Iterator, Sequence

import polars as pl
import polars.selectors as cs

from pipelines.importing import (
    entries,
    marked_rows,
    outline,
    parting,
    passed_over,
    quantity,
    registers,
    returns,
    sections,
    several_tables,
    summed,
    surroundings,
    timing,
    wording,
)
from pipelines.importing.columns import DESCRIBE, Columns
from pipelines.importing.headings import are_fields, header_rows, is_method, second_names
from pipelines.importing.leaving import NO_PLACE, each
from pipelines.importing.mapping import Layout
from pipelines.importing.questions import Asking
from pipelines.intake import labels
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import fold, listed, quoted
from pipelines.tables.headers import is_total
from pipelines.tables.periods import is_part_of_year, is_period
from pipelines.tables.sheet import ROW, Sheet, column_letter, tidy

KEYS = ("organisation", "country", "site", "period", "label", "measure", "part", "group")
A_TOTAL = labels.A_TOTAL
BETWEEN = " > "
"""Between the places above a site."""
FOOTERS_WITHIN = 6
NEXT_SEGMENT = "\x1f"
_TOLD = {
    "part": "breakdowns",
    "group": "further divisions",
    "above": "wider places",
    "pack": "pack size",
    "deleted": "deletions",
}


def figures_of(
    sheet: Sheet,
    layout: Layout,
    findings: Findings,
    asking: Asking,
    segments: Sequence[str] = (),
    year_starts: int = 1,
    period: str | None = None,
) -> pl.DataFrame | None:
    """`row`, `column`, `table`, the keys, `text`, `left_out` and `repeat`. None if no header is found.

    `segments` holds the values of those that are named, one after another.
    """
    if layout.blocks is not None:
        parts = list(_blocks(sheet, layout, asking))
        return pl.concat(parts) if parts else None
    header = sorted(layout.header_rows) or header_rows(sheet)
    if not header:
        return None
    sheet = outline.without_dittos(sheet, header)
    if (
        not layout.header_rows
        and (moved := parting.with_years_at_starts(sheet, header)) is not sheet
    ):
        sheet, header = moved, sorted({header[-1] - 1, *header})
    columns = _columns(sheet, header, layout, findings)
    if tables := several_tables.of(columns, layout):
        parts = []
        for table in tables:
            try:
                rows = figures_of(
                    table.sheet, layout, findings, asking, segments, year_starts, table.period
                )
            except quantity.NoCounts as refusal:
                # The sheet's other tables may have services, so it cannot be passed over.
                raise BadInput(refusal.problems) from None
            if rows is None:
                raise BadInput.at(
                    sheet.place,
                    f"the table under {quoted(table.name)} has no headings that averted knows. Put it on a sheet of its own.",
                )
            parts.append(rows.with_columns(table=pl.concat_str(pl.lit(f", {table.name}"), "table")))
        return pl.concat(parts)
    columns = _spelt_out(columns, layout, findings)
    columns.period = columns.corner if is_period(columns.corner or "") else period
    timing.choose_column(columns, layout, asking)
    timing.with_ends(columns)
    columns.find_segments(segments, layout)
    filled = entries.with_documents_fields(columns)
    if filled := filled + outline.fill_down(columns, always=layout.fill_down):
        names = listed(map(columns.name, filled))
        findings.remark(sheet.place, f"a blank in {names} is read as the cell above it.")
    rows = _unfolded(columns, layout, asking)
    findings.remark(sheet.place, _understood(columns))
    for name, (first, *others) in columns.shared_headings.items():
        findings.warn(
            columns.where,
            f"{quoted(name)} heads several columns, and only {quoted(first)} is read. "
            f"The mapping can name {listed(map(quoted, others), 'or', most=6)} in full.",
        )
    rows = timing.dated(rows, columns, layout, year_starts, findings, asking)
    rows = sections.under_headings(rows, columns, asking)
    rows = surroundings.beside_totals(rows, columns)
    return surroundings.under_titles(rows, columns, layout, asking)


def _columns(sheet: Sheet, header: list[int], layout: Layout, findings: Findings) -> Columns:
    if is_named_twice := not layout.header_rows and second_names(sheet, header):
        findings.remark(sheet.place.at(header[-1] + 1), "this row only names the columns again.")
    columns = Columns(sheet, header, sheet.cells.filter(pl.col(ROW) > header[-1] + is_named_twice))
    if columns.body.is_empty():
        raise BadInput.at(
            columns.where, "there are no rows under this header. Export it again, with its data."
        )
    columns.assign(layout)
    return columns


def _spelt_out(columns: Columns, layout: Layout, findings: Findings) -> Columns:
    """Give a column to what only a heading among the rows, or a title, says."""
    header = columns.header
    if layout.model_fields_set & {"label", "period", "site", "across", "only_rows", "fill_down"}:
        return columns
    if sheet := outline.in_rows(columns):
        columns = _columns(sheet, header, layout, findings)
    elif sheet := outline.in_columns(columns.sheet, header):
        findings.remark(sheet.place, "the headings among the rows hold for the rows under them.")
        columns = _columns(sheet, header, layout, findings)
    for part in (parting.units_from_quantities, parting.years_from_names):
        if sheet := part(columns):
            columns = _columns(sheet, header, layout, findings)
    if label := surroundings.label_in_title(columns):
        sheet = outline.with_columns(columns.sheet, header, {"Method": pl.lit(label)})
        columns = _columns(sheet, header, layout, findings)
    return columns


def _understood(columns: Columns) -> str:
    parts = [
        f"{_TOLD.get(role, role)} from {listed(map(columns.name, found))}"
        for role, found in columns.keys.items()
    ]
    if across := [f"{role}s" for role in dict.fromkeys(columns.across) if role != "nothing"]:
        parts.append(f"{listed(across)} across the columns")
    else:
        parts.append(f"quantity from {listed(map(columns.name, columns.figures))}")
    used = {*columns.keyed, *columns.figures}
    unused = [
        p
        for p in columns.headings
        if p not in used
        and columns.role(p) in ("", "label", "quantity", "status")
        and columns.values(p)
    ]
    others = f" Not used: {listed(map(columns.name, unused), most=10)}." if unused else ""
    return f"header in row {listed(dict.fromkeys(columns.header))}; {'; '.join(parts)}.{others}"


def _body(columns: Columns, layout: Layout) -> pl.DataFrame:
    body, keyed = columns.body, columns.keyed
    for name, wanted in layout.only_rows.items():
        body = body.filter(each(body[columns.find(name)], fold).is_in(list(map(fold, wanted))))
    # SAP writes a minus after its number.
    body = body.with_columns(pl.col(columns.figures).str.replace(r"^(\d[\d.,]*)-$", "-$1"))
    if entries.is_register(columns):
        # A form writes a dash for a question that was skipped.
        body = body.with_columns(
            pl.col(list({*columns.others, *columns.figures})).replace(
                ["-", "--", "---", "–", "—"], None
            )
        )
    last = body.tail(FOOTERS_WITHIN).rows()
    body = body.filter(~pl.col(ROW).is_in([row for row, *cells in last if are_fields(cells)]))
    again = (pl.col(p).eq_missing(columns.headings[p][-1]) for p in [*keyed, *columns.figures])
    return body.filter(~pl.all_horizontal(pl.lit(bool(columns.figures)), *again))


def _keys(columns: Columns) -> pl.DataFrame:
    """Each row's figures, and what its other cells say about them."""

    def cell(position: str) -> pl.Expr:
        if position in columns.keys.get("pack", []):
            return pl.col(position).replace("1", None).str.replace(r"^(\d)", "pack of $1")
        if wording.says(
            columns.heading(position) or "", "units_of_measure"
        ) and position in columns.keys.get("detail", []):
            return pl.col(position).str.replace(r"^([2-9]|\d\d+)$", "pack of $1")
        return (
            pl.col(position).str.replace(r"^(\d)$", "Q$1")
            if columns.is_quarter(position)
            else pl.col(position)
        )

    def joined(*roles: str, by: str = ", ") -> pl.Expr:
        parts = [cell(p) for role in roles for p in columns.keys.get(role, [])]
        text = pl.concat_str(parts, separator=by, ignore_nulls=True) if parts else pl.lit("")
        return text.replace("", None)

    def says_total(positions: Iterable[str]) -> pl.Expr:
        marks = (
            each(columns.body[p], is_total, pl.Boolean).fill_null(False) for p in set(positions)
        )
        # A column that says Total in every row has no parts beside it.
        return pl.any_horizontal(pl.lit(False), *(mark for mark in marks if not mark.all()))

    def under(*roles: str) -> set[str]:
        return {p for role in roles for p in columns.keys.get(role, [])}

    of_places = under("organisation", "country", "site", "above", "group")
    # A total among ages or details is tested against its parts later.
    others = (
        {*columns.others, *under(*KEYS), *columns.having("unused", "person")}
        - of_places
        - under("detail", "part", "measure")
        - {*columns.figures}
    )
    for position in of_places - under("country") - {*columns.asked}:
        names = [
            n
            for n in columns.body[position].drop_nulls().unique()
            if wording.is_just(n, "summaries")
        ]
        if names and len(names) < columns.body[position].n_unique():
            columns.unwanted.append((pl.col(position).is_in(names), NO_PLACE))
    reasons = [pl.when(which).then(pl.lit(why)) for which, why in columns.unwanted]
    return columns.body.select(
        ROW,
        *columns.figures,
        **{role: joined(role) for role in KEYS if role not in ("period", "label")},
        period=joined("period", by=" "),
        label=joined("label", "detail", "pack"),
        above=joined("above", by=BETWEEN),
        site_id=joined("site id"),
        segments=pl.concat_str(
            pl.lit(""),
            *(pl.col(p).fill_null("") if p else pl.lit("") for p in columns.segments.values()),
            separator=NEXT_SEGMENT,
        ),
        left_out=pl.coalesce(*reasons, pl.when(says_total(others)).then(pl.lit(A_TOTAL))),
        of_all_places=says_total(of_places),
        repeat=~pl.struct(pl.exclude(ROW)).is_first_distinct(),
    )


def _unfolded(columns: Columns, layout: Layout, asking: Asking) -> pl.DataFrame:
    columns.body = _body(columns, layout)
    registers.with_further_dates(columns, asking)
    quantity.choose(columns, layout, asking)
    if not columns.figures:
        raise _no_figures(columns)
    returns.find(columns, asking)
    entries.without_documents_numbers(columns)
    summed.sort_out(columns, asking)
    marked_rows.without_false_places(columns, asking)
    passed_over.settle(columns, layout, asking)
    long = (
        _keys(columns)
        .unpivot(
            columns.figures,
            index=cs.exclude(columns.figures),
            variable_name="column",
            value_name="text",
        )
        .cast({"text": pl.String})
        .drop_nulls("text")
        .join(_headers(columns, layout), on="column", suffix="_above")
    )
    has_codes = any("=" in columns.full_heading(p) for p in columns.figures)
    if (has_codes or entries.is_register(columns)) and not columns.is_open:
        long = registers.with_ticks(long)
    long = registers.with_own_labels(long, columns) if columns.of_methods else long
    if columns.fallbacks:
        is_fallback = pl.col("column").is_in(columns.fallbacks)
        long = long.filter(
            ~is_fallback | ~(~is_fallback & (pl.col("text") != "0")).any().over("label")
        )

    def both(name: str) -> pl.Expr:
        return pl.concat_str(f"{name}_above", name, separator=", ", ignore_nulls=True).replace(
            "", None
        )

    def is_part(name: str) -> pl.Series:
        return each(long[name], is_part_of_year, pl.Boolean).fill_null(False)

    rows = long.select(
        ROW,
        pl.col("column").cast(pl.Int32),
        *("organisation", "country", "part", "group", "above", "site_id", "text", "repeat"),
        "segments",
        is_return=pl.any_horizontal(pl.lit(False), *columns.returned),
        site=pl.coalesce("site_above", "site"),
        period=pl.when(is_part("period_above") | is_part("period"))
        .then(both("period"))
        .otherwise(pl.coalesce("period_above", "period")),
        label=both("label"),
        measure=both("measure"),
        left_out=pl.coalesce("left_out", pl.when("is_total").then(pl.lit(A_TOTAL))),
        of_all_places=pl.col("of_all_places") | pl.col("of_all_places_above"),
        levels=bool(columns.having("level")),
        title=pl.lit(""),
        table=pl.lit(""),
        cut=pl.lit(_cut(columns), pl.String),
        is_entry=entries.are_separate(columns),
        has_versions=any(
            wording.says(columns.heading(p) or "", "versions") for p in columns.headings
        ),
    )
    rows = rows.with_columns(each(rows[name], tidy) for name in (*KEYS, "above"))
    return _told_apart(rows).sort(ROW, "column")


def _cut(columns: Columns) -> str | None:
    """The kinds of place or group that divide a sheet: blank if only clients do, None if nothing does."""
    groups = {*columns.keys.get("group", []), *columns.having("group")}
    # A question about a column may come up on only some of a register's sheets.
    groups -= {*columns.asked} if entries.is_register(columns) else set()
    kinds = [fold(columns.heading(p) or "") for p in groups]
    if sites := columns.keys.get("site") or columns.keys.get("above"):
        kinds.append(
            "area" if wording.is_just(columns.heading(sites[0]) or "", "levels") else "site"
        )
    elif "site" in columns.across:
        kinds.append("site")
    kinds = ["client"] * (entries.is_register(columns)) + sorted(kinds)
    return ", ".join(kinds) if kinds or "part" in columns.keys else None


def _no_figures(columns: Columns) -> BadInput:
    what = f"no column of figures was found. Check header_rows and only_columns {DESCRIBE}."
    return BadInput.at(columns.where, what)


def _told_apart(rows: pl.DataFrame) -> pl.DataFrame:
    """Two sites of one name each get the place above them after it, or else their id."""
    site, above = pl.col("site"), pl.col("above")
    identity = pl.coalesce("site_id", "above")
    sites = rows.select("organisation", "country", "site", "above", "site_id").unique()
    namesakes = ["organisation", "country", "site"]
    nearest = (
        above.str.split(BETWEEN)
        .list.set_difference(pl.concat_list(site))
        .list.sort()
        .list.join(", ")
    )
    count = identity.drop_nulls().n_unique().over(namesakes)
    mark = (
        pl.when(above.n_unique().over(namesakes) == count, nearest != "")
        .then(nearest)
        .otherwise(identity)
    )
    named = sites.with_columns(own=pl.when(count > 1).then(pl.format("{} ({})", site, mark)))
    joined = rows.join(named, on=sites.columns, how="left", nulls_equal=True)
    return joined.with_columns(site_name=site, site=pl.coalesce("own", site)).drop("own", "site_id")


def _headers(columns: Columns, layout: Layout) -> pl.DataFrame:
    """What the header rows say about each column of figures that is wanted."""
    wanted, records, seen = set(map(fold, layout.only_columns)), [], set()
    for position in columns.figures:
        texts = list(zip(columns.across, columns.headings[position], strict=True))
        if wanted <= {fold(text) for _, text in texts if text}:
            said = {
                role: ", ".join(
                    dict.fromkeys(t for r, t in texts if t and r.replace("detail", "label") == role)
                )
                for role in ("site", "period", "label")
            }
            totals = {
                r
                for r, t in texts
                if t and r != "nothing" and is_total(t) and fold(t) not in wanted
            }
            if is_method(said["label"]):
                totals -= {"label", "detail"}
            key = tuple(said.values())
            if any(key) and key in seen and not layout.across and position not in columns.asked:
                said["label"] += f" (column {column_letter(int(position))})"
            seen.add(key)
            records.append(
                {role: text.strip() or None for role, text in said.items()}
                | {"column": position, "measure": columns.measures.get(position)}
                | {"is_total": bool(totals - {"site"}), "of_all_places": "site" in totals}
            )
    if not records:
        raise _no_figures(columns)
    schema = dict.fromkeys(
        ("site", "period", "label", "measure", "column"), pl.String()
    ) | dict.fromkeys(("is_total", "of_all_places"), pl.Boolean())
    return pl.DataFrame(records, schema)


def _blocks(sheet: Sheet, layout: Layout, asking: Asking) -> Iterator[pl.DataFrame]:
    """Each block is a title, a row of periods, and labels down the first column."""
    rows = sheet.top(sheet.cells.height)
    first = next(
        n for n, column in enumerate(sheet.cells.columns[1:]) if sheet.cells[column].count()
    )

    def is_header(cells: list[str | None]) -> bool:
        texts = list(filter(None, cells[first + 1 :]))
        return len(set(texts)) == len(texts) > 1 and all(is_period(t) or is_total(t) for t in texts)

    titled = [
        n
        for n in range(1, len(rows))
        if is_header(rows[n][1]) and len(set(filter(None, rows[n - 1][1]))) == 1
    ]
    wanted = set(map(fold, layout.only_sites))
    for start, following in zip(titled, [*titled[1:], len(rows) + 1], strict=False):
        title = tidy(next(filter(None, rows[start - 1][1])))
        if wanted and fold(title) not in wanted:
            continue
        names = re.fullmatch(layout.blocks or "", title)
        if names is None:
            raise BadInput.at(
                sheet.place.at(rows[start - 1][0]), f'the title "{title}" does not match blocks.'
            )
        body = sheet.cells.slice(start + 1, following - start - 2)
        columns = Columns(sheet, [rows[start][0]], body, across=["period"])
        columns.keys = {"label": [columns.find(name) for name in layout.label] or [str(first)]}
        columns.figures = [p for p in list(columns.headings)[first + 1 :] if columns.heading(p)]
        parts = {
            name: pl.lit(text.strip())
            for name, text in names.groupdict().items()
            if name in KEYS[:2] and text
        }
        block = _unfolded(columns, layout, asking)
        yield block.with_columns(site=pl.lit(title), site_name=pl.lit(title), **parts)
