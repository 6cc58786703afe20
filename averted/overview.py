"""A run's warnings and headline figures in words, for the console and for notebooks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pipelines.messages.columns import aligned
from pipelines.messages.spelling import counted, listed

YEARS_NOTED = 4
_HEADINGS = (
    "Organisation",
    "Area",
    "Years",
    "Pregnancies\naverted",
    "Unsafe\nabortions",
    "Maternal\ndeaths",
    "DALYs",
    "Costs\nsaved",
)
_MODES = {"organisation": "All organisations", "whole_country": "All whole areas"}


@dataclass(frozen=True)
class Section:
    title: str
    headings: tuple[str, ...]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)

    @property
    def numeric(self) -> list[bool]:
        return [position >= 3 for position in range(len(self.headings))]

    def __str__(self) -> str:
        parts = (self.title, aligned(self.headings, self.rows, self.numeric), "\n".join(self.notes))
        return "\n\n".join(filter(None, parts))


def warnings(
    overview: dict[str, Any], *, is_new: bool = True, rest: str = "`averted check`"
) -> Iterator[str]:
    """A few of each kind. `rest` is what lists them all."""
    left: dict[str, int] = {}
    for count, code, organisation, country, message in overview["warnings"]:
        if is_new or code != "starter_changed":
            left[code] = left.get(code, count) - 1
            yield warning_line(organisation, country, message)
    if more := sum(left.values()):
        yield f"{counted(more, 'more warning')} of these kinds: {rest} lists them."
    for scenario, message in overview["scenario_warnings"]:
        yield warning_line(f"scenario {scenario}", None, message)


def sections(overview: dict[str, Any]) -> Iterator[Section]:
    if overview["programmes"]:
        yield _programmes(overview)
    if rows := overview["scenarios"]:
        title = f"{counted(len(rows), 'scenario')}, in the table scenario_results"
        yield Section(title, ("Scenario", "Model", "Years"), rows)


def _programmes(overview: dict[str, Any]) -> Section:
    """Each mode's rows stand above their own total, since the two are never added."""
    title = (
        f"Estimated impact of {counted(overview['programmes'], 'programme')} "
        f"(defaults: {overview['edition']}; {overview['money']})"
    )
    rows: list[list[str]] = []
    notes = ["Unsafe abortions are WHO's less safe and least safe ones together."]
    for mode, group in overview["modes"].items():
        if len(overview["modes"]) > 1 and mode == "whole_country":
            rows += [
                [text, *[""] * (len(_HEADINGS) - 1)] for text in ("", "Whole areas, counted apart:")
            ]
            notes.append(
                "A whole area already holds every provider's users, so it is never added to the organisations."
            )
        rows += [_row(*row) for row in group["largest"]]
        rows += [_row(f"... and {count:,} more", "", *rest) for _, count, *rest in group["rest"]]
        rows += [_row(_MODES[mode], "", *rest) for _, _, *rest in group["total"]]
        notes += _about_total(_MODES[mode], group) if group["total"] else []
    return Section(title, _HEADINGS, rows, list(dict.fromkeys(notes)))


def _about_total(name: str, group: dict[str, Any]) -> Iterator[str]:
    yield "Each figure is rounded, so a total may differ from its rows in the last digit."
    if doubles := group["doubles"]:
        yield f'"{name}" may count some services twice: see the warning about {listed(doubles, most=3)}.'
    by_names: dict[str, list[str]] = {}
    for year, count, names in group["absent"]:
        more = [f"{count - len(names):,} more"] * (count > len(names))
        by_names.setdefault(listed([*names, *more]), []).append(year)
    for names, years in list(by_names.items())[-YEARS_NOTED:]:
        yield f'"{name}" has no services of {names} in {listed(years, most=6)}.'
    if len(by_names) > YEARS_NOTED:
        yield "Earlier years lack programmes too: the view absent_programmes lists them."


def _row(name: str, area: str, years: str, *figures: float | None) -> list[str]:
    shown = ("unknown" if n is None else f"{n:,.{0 if n >= 10 else 1}f}" for n in figures)
    return [name if len(name) <= 32 else f"{name[:29]}...", area, years, *shown]


def warning_line(organisation: str | None, country: str | None, message: str) -> str:
    about = ", ".join(filter(None, (organisation, country)))
    return f"Warning: {about}: {message}" if about else f"Warning: {message}"
