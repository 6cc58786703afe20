"""Unfolds a sheet of any layout into one row per figure, with its label, period and place."""

import re
from collections.abc import Callable, Iterator
from itertools import chain

import polars as pl

from pipelines.importing.columns import DESCRIBE, Columns, header_rows
from pipelines.importing.mapping import Layout
from pipelines.importing.periods import is_period, period_in
from pipelines.intake import labels
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import fold, listed
from pipelines.tables.headers import is_total
from pipelines.tables.sheet import ROW, Sheet, tidy

KEYS = ("organisation", "country", "site", "period", "label")
A_TOTAL = "a total"
_FEW_VALUES = 50


def each(
    column: pl.Series, change: Callable[[str], object], dtype: type[pl.DataType] = pl.String
) -> pl.Series:
    """Apply a function once to each distinct text."""
    changed = {text: change(text) for text in column.drop_nulls().unique()}
    if not changed:
        return column.cast(dtype)
    return column.replace_strict(changed, default=None, return_dtype=dtype)


def figures_of(sheet: Sheet, layout: Layout, findings: Findings) -> pl.DataFrame | None:
    """`row`, `column`, the keys, `text`, `left_out` and `repeat`. None if no header is found."""
    if layout.blocks is not None:
        parts = list(_blocks(sheet, layout))
        return pl.concat(parts) if parts else None
    header = sorted(layout.header_rows) or header_rows(sheet)
    if not header:
        return None
    columns = Columns(sheet, header, sheet.cells.filter(pl.col(ROW) > header[-1]))
    if columns.body.is_empty():
        raise BadInput.at(
            columns.where, "there are no rows under this header. Export it again, with its data."
        )
    columns.assign(layout)
    _refuse_stacked(columns)
    rows = _unfolded(columns, layout)
    findings.remark(sheet.place, _understood(columns))
    if rows["period"].is_null().all():
        rows = rows.with_columns(period=pl.lit(_period_of_sheet(columns, layout)))
    return rows


def _understood(columns: Columns) -> str:
    parts = [
        f"{role} from {listed(map(columns.name, found))}" for role, found in columns.keys.items()
    ]
    if across := [f"{role}s" for role in dict.fromkeys(columns.across) if role != "nothing"]:
        parts.append(f"{listed(across)} across the columns")
    else:
        parts.append(f"quantity from {columns.name(columns.figures[0])}")
    unused = [p for p in columns.others if p not in columns.keys.get("detail", [])]
    others = f" Not used: {listed(map(columns.name, unused), most=10)}." if unused else ""
    return f"header in row {listed(columns.header)}; {'; '.join(parts)}.{others}"


def _refuse_stacked(columns: Columns) -> None:
    """Under a second title, the same header may start another programme's figures."""
    if "period" in columns.across and columns.figures:
        last = [columns.headings[position][-1] for position in columns.figures]
        same = pl.all_horizontal(
            pl.col(p).eq_missing(h) for p, h in zip(columns.figures, last, strict=True)
        )
        if again := columns.body.filter(same)[ROW].to_list():
            raise BadInput.at(
                columns.sheet.place.at(again[0]),
                f"the header comes again, so this sheet is a stack of blocks. Set blocks {DESCRIBE}.",
            )


def _period_of_sheet(columns: Columns, layout: Layout) -> str:
    place = columns.sheet.place
    title = columns.sheet.cells.filter(pl.col(ROW) == (layout.period_in_row or 0))
    in_title = period_in(" ".join(filter(None, title.row(0)[1:]))) if title.height else None
    period = layout.period_is or in_title or (place.sheet if is_period(place.sheet or "") else None)
    if period is None:
        raise BadInput.at(
            columns.where,
            f"no period was found. Name its column with period, its title row with period_in_row, "
            f'or give it as period_is = "2024-03", {DESCRIBE}.',
        )
    return period


def _unfolded(columns: Columns, layout: Layout) -> pl.DataFrame:
    body = columns.body
    if layout.fill_down:
        body = body.with_columns(pl.col(list(chain(*columns.keys.values()))).forward_fill())
    for name, wanted in layout.only_rows.items():
        body = body.filter(each(body[columns.find(name)], fold).is_in(list(map(fold, wanted))))
    columns.body = body
    for position in columns.others:
        # A column such as "Received / Issued" changes what every figure beside it means.
        values = columns.values(position)
        if len(values) <= _FEW_VALUES and any(map(labels.names_no_service, values)):
            columns.keys.setdefault("detail", []).append(position)
    keyed = list(chain(*columns.keys.values()))
    is_header = pl.all_horizontal(
        pl.col(p).eq_missing(columns.headings[p][-1]) for p in [*keyed, *columns.figures]
    )
    body = body.filter(~is_header)

    def joined(*roles: str) -> pl.Expr:
        parts = [
            pl.col(p).str.replace(r"^(\d)$", "Q$1") if columns.is_quarter(p) else pl.col(p)
            for role in roles
            for p in columns.keys.get(role, [])
        ]
        separator = " " if roles == ("period",) else ", "
        text = pl.concat_str(parts, separator=separator, ignore_nulls=True) if parts else pl.lit("")
        return text.replace("", None)

    marks = (each(body[p], is_total, pl.Boolean) for p in dict.fromkeys([*keyed, *columns.others]))
    # A column that says Total in every row has no parts beside it.
    totals = [mark for mark in marks if not mark.fill_null(False).all()]
    keys = body.select(
        ROW,
        *columns.figures,
        **{role: joined(role) for role in KEYS[:-1]},
        label=joined("label", "detail"),
        is_total=pl.any_horizontal(totals).fill_null(False) if totals else pl.lit(False),
        repeat=~pl.struct(pl.exclude(ROW)).is_first_distinct(),
    )
    long = keys.unpivot(
        columns.figures,
        index=[ROW, *KEYS, "is_total", "repeat"],
        variable_name="column",
        value_name="text",
    )
    long = (
        long.cast({"text": pl.String})
        .drop_nulls("text")
        .join(_headers(columns, layout), on="column", suffix="_above")
    )
    label = pl.concat_str("label_above", "label", separator=", ", ignore_nulls=True).replace(
        "", None
    )
    rows = long.select(
        ROW,
        pl.col("column").cast(pl.Int32),
        "organisation",
        "country",
        site=pl.coalesce("site_above", "site"),
        period=pl.coalesce("period_above", "period"),
        label=label,
        text="text",
        left_out=pl.when(pl.col("is_total") | pl.col("is_total_above")).then(pl.lit(A_TOTAL)),
        repeat="repeat",
    )
    return rows.with_columns(each(rows[name], tidy) for name in KEYS).sort(ROW, "column")


def _headers(columns: Columns, layout: Layout) -> pl.DataFrame:
    """What the header rows say about each column of figures that is wanted."""
    wanted, records = set(map(fold, layout.only_columns)), []
    for position in columns.figures:
        texts = list(zip(columns.across, columns.headings[position], strict=True))
        if wanted <= {fold(text) for _, text in texts if text}:
            said = {
                role: ", ".join(
                    dict.fromkeys(t for r, t in texts if t and r.replace("detail", "label") == role)
                )
                for role in ("site", "period", "label")
            }
            total = any(
                is_total(t) and fold(t) not in wanted for r, t in texts if t and r != "nothing"
            )
            records.append(
                {role: text or None for role, text in said.items()}
                | {"column": position, "is_total": total}
            )
    if not records:
        raise BadInput.at(
            columns.where,
            f"no column of figures was found. Check header_rows and only_columns {DESCRIBE}.",
        )
    schema = dict.fromkeys(("site", "period", "label", "column"), pl.String()) | {
        "is_total": pl.Boolean()
    }
    return pl.DataFrame(records, schema)


def _blocks(sheet: Sheet, layout: Layout) -> Iterator[pl.DataFrame]:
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
        yield _unfolded(columns, layout).with_columns(site=pl.lit(title), **parts)
