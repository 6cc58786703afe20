"""Gives each figure its whole period, where the year stands apart from the month or in a title."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import chain, combinations, pairwise

import polars as pl

from pipelines.importing.applying.apply import unfolded_table
from pipelines.importing.applying.periods import (
    EVENING_IN_UTC,
    first_month_of,
    in_full,
    in_words,
    of_named_years,
    parts_of_years,
    within,
)
from pipelines.importing.cells import Cells
from pipelines.importing.mapping import Layout
from pipelines.importing.proposing import ledgers, vocabulary, year_totals
from pipelines.importing.proposing.columns import DESCRIBE, Columns, Marked
from pipelines.importing.proposing.headings import is_method
from pipelines.importing.proposing.proposal import Proposal
from pipelines.importing.questions import Asking
from pipelines.importing.recipe import Recipe, Table
from pipelines.importing.table_headers import period_in_titles
from pipelines.intake import labels
from pipelines.messages.message import Message, Names, reason
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import listed, quoted
from pipelines.tables import title_periods
from pipelines.tables.periods import (
    Period,
    is_day,
    is_period,
    month_named,
    part_of_year,
    period_in,
    period_or_none,
)
from pipelines.tables.sheet import ROW, each
from pipelines.tables.title_periods import Year, has_months, is_numbered

MOST_PAIRS, MOST_TITLES = 5000, 12
LONGEST_DELAY = 5
"""Months by which a report may be sent late."""
_LIKELY_STARTS = (-3, -6, 3, 0, 6, 9)
"""Months from January to the start of a financial year of that name, commonest first."""


@dataclass
class Draft:
    """A table while its periods and sections are guessed."""

    table: Table
    recipe: Recipe
    cells: Cells
    segments: Sequence[str]

    @property
    def figures(self) -> pl.DataFrame:
        """With each period as the table has it so far."""
        rows = unfolded_table(self.table, self.recipe, self.cells, self.segments)[1]
        return rows.with_columns(period=in_full(rows["period"], self.table))

    def change(self, **keys: object) -> None:
        self.table = self.table.model_copy(update=keys)


def in_one_spelling(text: str) -> str:
    """Return a key that is the same for "Nov 2023" and "202311". A day keeps its own spelling."""
    period = period_or_none(text)
    return f"{period.first}+{period.months}" if period and not period.is_dated else text


def choose_column(columns: Columns, layout: Layout, asking: Asking) -> None:
    """Ask which column gives the period, if two put some rows in different years.

    A bare "Date" may be when a report was sent, and a "Year" may be a financial one.
    """
    if not (own := columns.keys.get("period")):
        return
    days = [] if layout.period else [[p] for p in _other_days(columns, own[0])]
    rivals = [
        other
        for other in (columns.other_period, *days)
        if other and _disagree(columns, own, other, by_blanks=other in days)
    ]
    if not rivals:
        return
    names = {
        listed(columns.heading(p) for p in positions): positions for positions in (own, *rivals)
    }
    chosen = asking.require(
        f"period from {listed(names, 'or')}",
        columns.at(*chain(own, *rivals)),
        Message(
            "{names} put some rows in different years. Which says when the services were given?",
            names=Names(map(quoted, names)),
        ),
        {
            name: Message("rows without one are left out")
            if days and columns.body[own[0]].has_nulls()
            else ""
            for name, own in names.items()
        },
    )
    columns.keys["period"] = own = names[chosen[0]]
    if days:
        why = reason("no date of service")
        columns.unwanted.append(Marked(pl.col(own[0]).is_null(), why, answered=True))


def _other_days(columns: Columns, own: str) -> list[str]:
    """A register's further dates, unless its heading shows that the first is that of the service."""
    heading = columns.heading(own) or ""
    if (
        columns.role(own) == "period" and not vocabulary.is_just(heading, "any_dates")
    ) or not ledgers.is_register(columns):
        return []
    kinds = ("other_dates", "appointments", "further_visits", "further_methods", "earlier")
    return [
        p
        for p in columns.having("", "period")
        if p != own
        and columns.share(p, is_day) > 0.8
        and (text := columns.full_heading(p))
        and not any(vocabulary.says(text, kind) for kind in kinds)
        and not (
            vocabulary.is_just(text, "entry_times")
            or labels.names_no_service(text)
            or is_method(text)
        )
    ]


def _disagree(columns: Columns, own: list[str], other: list[str], *, by_blanks: bool) -> bool:
    pairs = columns.body.select(
        pl.concat_str(positions, separator=" ").alias(str(n))
        for n, positions in enumerate((own, other))
    )
    if by_blanks and (pairs["0"].is_null() != pairs["1"].is_null()).any():
        return True
    return any(_differ(*pair) for pair in pairs.drop_nulls().unique().head(MOST_PAIRS).rows())


def _differ(one: str, other: str) -> bool:
    """Whether two periods are of different years. With no year, December is not that of January."""
    years = [re.findall(r"(?:19|20)\d\d", text)[:1] for text in (one, other)]
    if all(years):
        return years[0] != years[1]
    period, part = period_or_none(one), part_of_year(other)
    return bool(period and part and part.first - period.first % 12 > 6)


def settle(draft: Draft, columns: Columns, layout: Layout, proposal: Proposal) -> None:
    """Give the table the period of its titles, and the start of its year, where it needs them."""
    rows = draft.figures.with_row_index("order").filter(
        pl.col(ROW).is_in(columns.body[ROW].implode())
    )
    if rows.is_empty():
        return
    sheet, is_blank = columns.sheet, not rows["period"].count()
    if is_blank and part_of_year(sheet.place.sheet or ""):
        rows = rows.with_columns(period=pl.lit(sheet.place.sheet))
    if (parts := parts_of_years(rows["period"])) or is_blank:
        whole = _of_sheet(rows, columns, layout, proposal.findings)
        if whole and (spelt := within(parts, whole)) is not None:
            _take_from_titles(draft, spelt[parts[0]] if is_blank and parts else whole, layout)
        else:
            named = None if whole else year_totals.name_their_parts(rows, parts)
            if named is None and (
                whole or (named := _before_entry(rows, columns, proposal.findings)) is None
            ):
                raise Undated.at(columns.where, _what_is_missing(rows, has_parts=bool(parts)))
            changed = named.filter(named["period"] != rows["period"])
            columns.notes.periods = dict(changed.select("order", "period").rows())
    if layout.calendar in (None, "gregorian"):
        _find_start_of_year(draft, columns, proposal)
    _ask_about_local_time(draft, columns, proposal)


class Undated(BadInput):
    """A table's figures have no period, or no year."""


def _take_from_titles(draft: Draft, period: str, layout: Layout) -> None:
    """Find the titles that name the period, so that a later file's own is read from them."""
    titles = [] if layout.period_is else draft.table.titles[-MOST_TITLES:]
    titles = [t for t in titles if t.row == layout.period_in_row] or titles
    sets = [*combinations(titles, 1), *combinations(titles, 2), tuple(titles)]
    sets.sort(key=lambda own: not title_periods.period_of(title.text for title in own))
    named = next(
        (
            own
            for own in sets
            if in_one_spelling(period_in_titles([t.text for t in own]) or "")
            == in_one_spelling(period)
            and all(title.role == "not used" for title in own)
        ),
        (),
    )
    with_roles = [
        t.model_copy(update={"role": "period"}) if t in named else t for t in draft.table.titles
    ]
    draft.change(period=period, titles=with_roles)


def _before_entry(rows: pl.DataFrame, columns: Columns, findings: Findings) -> pl.DataFrame | None:
    """Give each bare month a year, from the day on which its row was sent. None if that fails."""
    month = each(rows["period"], month_named, pl.Int64) - 1
    days = [
        p for p in columns.headings if vocabulary.is_just(columns.heading(p) or "", "entry_times")
    ]
    if not days or month.has_nulls() or "period" not in columns.keys:
        return None
    sent = each(columns.body[days[0]], first_month_of, pl.Int64)
    sent = rows[ROW].replace_strict(
        dict(zip(columns.body[ROW], sent, strict=True)), return_dtype=pl.Int64
    )
    if not ((delay := (sent - month) % 12) <= LONGEST_DELAY).fill_null(False).all():
        return None
    findings.remark(
        columns.where,
        Message(
            "each month is taken for the last of its name before {column}.",
            column=columns.name(days[0]),
        ),
    )
    return rows.with_columns(period=in_words(sent - delay))


def _what_is_missing(rows: pl.DataFrame, *, has_parts: bool) -> Message:
    names = rows["label"].drop_nulls().unique(maintain_order=True)[:3]
    if len(names) and all(map(is_period, names)):
        return Message("no column and no title names a method. Write it in a title over the table.")
    if has_parts:
        return Message(
            "these periods have no year. Write each with its year, as Jul 2024.",
            remedy=f'Or give one year as period_is = "2024" {DESCRIBE}.',
        )
    return Message(
        "no period was found. Write it in a title over the table.",
        remedy=f'Or name its column with period, or give it as period_is = "2024-03", {DESCRIBE}. sheets can also leave a sheet out.',
    )


def find_ends(columns: Columns) -> None:
    """Note the column that has each period's last day.

    Where rows have a first and a last day, one may be for a quarter and the others for its months.
    """
    own = columns.keys.get("period", [])
    ends = [p for p in columns.headings if vocabulary.is_just(columns.heading(p) or "", "to")]
    if len(own) == len(ends) == 1 and own != ends:
        columns.notes.column(ends[0], role="period end")


def is_summary(text: str) -> bool:
    words = re.sub(r"\d+", "", text)
    is_sum = any(vocabulary.is_just(words, kind) for kind in ("summaries", "whole_years", "months"))
    return not is_period(text) and (is_sum or labels.names_no_service(text))


def _of_sheet(
    rows: pl.DataFrame, columns: Columns, layout: Layout, findings: Findings
) -> str | None:
    """The period of a whole table: by the mapping, its name or its titles."""
    sheet, name = columns.sheet, columns.sheet.place.sheet or ""
    if layout.period_is:
        return layout.period_is
    title = sheet.cells.filter(pl.col(ROW) == (layout.period_in_row or 0))
    period = period_in(" ".join(filter(None, title.row(0)[1:]))) if title.height else None
    period = period or columns.period
    # A sheet that is named for its quarter needs only the year of a "quarterly report".
    titled = title_periods.period_of(
        re.sub(r"(?i)\b(trimestr\w+|quarter)\b(?! ?\d)", "", text)
        if part_of_year(name) and not re.search(r"\d\D{0,4}(?i:trim|quarter)", text)
        else text
        for text in columns.titles
        if text != name or not (is_period(name) or part_of_year(name))
    )
    if not titled and not month_named(name):
        own_title = title_periods.period_of(text for text in columns.titles if text != name)
        titled = own_title if has_months(own_title or "") else None
    if not titled and (month := month_named(name)):
        own = {text for title in columns.titles if (text := title_periods.period_of([title]))}
        own = {
            t
            for t in own
            if (p := period_or_none(t)) and (p.first % 12 + 1, p.months) == (month, 1)
        }
        titled = own.pop() if len(own) == 1 else None
    # A numbered quarter may be a financial year's, so a title that names its months outranks it.
    if period is None and is_period(name) and not (is_numbered(name) and has_months(titled or "")):
        period = name
    if period is None and (period := titled):
        findings.remark(
            sheet.place, Message("the period is taken from the title: {period}.", period=period)
        )
    between = columns.body.filter(pl.col(ROW) < max(rows[ROW], default=0))
    for row, *cells in between.join(rows, on=ROW, how="anti").head(500).iter_rows():
        text = " ".join(dict.fromkeys(filter(None, cells)))
        said = text if vocabulary.says(text, "other_times") else period_in(text)
        if period and said and said not in period.lower() and not vocabulary.is_note(text):
            raise BadInput.at(
                sheet.place.at(row),
                Message(
                    "this row names {other}, and the title names {period}. Put each period on a sheet of its own, or give the periods a column.",
                    other=said,
                    period=period,
                ),
            )
    return period


def _find_start_of_year(draft: Draft, columns: Columns, asking: Asking) -> None:
    """Find the month in which a named year begins, or ask.

    October of FY2024 is in 2023 for some, and in 2024 for others.
    """
    rows, year_starts = draft.figures, draft.recipe.year_starts
    if not (parts := of_named_years(rows["period"], draft.table)):
        return
    year = next(iter(parts.values()))[0]
    series = rows.group_by("site", "label", "measure", "part", maintain_order=True).agg(
        pl.col("period").unique(maintain_order=True)
    )["period"]
    longest = series[int(series.list.len().arg_max() or 0)]
    said = [
        year.name,
        *columns.titles,
        *(columns.heading(p) or "" for p in columns.keys.get("period", [])),
    ]
    financial = [
        text for text in said if re.search(rf"(?i)\b{title_periods.FINANCIAL}(?![a-z])", text)
    ]
    stated = title_periods.first_month_of_year(financial)
    seen = stated or _first_month(parts[text] for text in longest if text in parts)
    if not (year.is_financial or financial or seen) or (seen == 0 and not year.is_of_two):
        return
    month = stated or year_starts - 1 or seen
    if year.is_of_two:
        offsets = [month] if month else [6, 3, 9, 1, 2, 4, 5, 7, 8, 10, 11]
    else:
        offsets = [month - 12, month, 0] if month else [*_LIKELY_STARTS, *range(-11, 12)]
    choices = {title_periods.month_in_words(12 * year.number + n): n for n in offsets}
    chosen = list(choices)
    if len(chosen) > 1:
        text = Message(
            "the year {name} may not be a calendar year. In which month does it begin?",
            name=quoted(year.name),
        )
        chosen = asking.require(
            f"start of {year.name}", columns.where, text, dict.fromkeys(choices, "")
        )
    draft.change(year_begins=choices[chosen[0]])


def _first_month(parts: Iterable[tuple[Year, Period, bool]]) -> int | None:
    """Where a year's months run on past December, or through all twelve, the first of them."""
    years: dict[int, list[Period]] = {}
    for year, part, is_counted in parts:
        years.setdefault(year.number, []).extend([] if is_counted else [part])
    for own in sorted(filter(None, years.values()), key=len, reverse=True):
        steps = [(b.first - a.first) % 12 for a, b in pairwise(own)]
        months = sum(steps) + own[-1].months
        is_run = max(steps, default=0) <= 3 and months <= 12
        if is_run and (own[0].first + months > 12 or months == 12):
            return own[0].first
    return None


def _ask_about_local_time(draft: Draft, columns: Columns, asking: Asking) -> None:
    """Ask which day is meant by times that look like local midnight in UTC.

    East of Greenwich, a month that starts at local midnight starts in the month before in UTC.
    """
    texts = draft.figures["period"].drop_nulls().unique().sort()
    days = texts.str.extract(EVENING_IN_UTC).str.to_date(strict=False)
    if days.has_nulls() or texts.str.slice(11).n_unique() > 2:
        return
    if not (
        moved := [t for t, day in zip(texts, days, strict=True) if (day + timedelta(1)).day == 1]
    ):
        return
    chosen = asking.ask(
        f"times such as {moved[0][11:]}",
        columns.where,
        Message(
            "{time} looks like local midnight, written in UTC. Which day does it mean?",
            time=quoted(moved[0]),
        ),
        {"next": Message("the day after"), "same": Message("the day that is written")},
    )
    draft.change(next_day=chosen == ["next"])
