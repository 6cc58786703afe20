"""What every section's view needs: the data, the language, and tables of text."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from engine.indicators import INDICATORS
from reports.data import ReportData, Row, total
from reports.language import Language, phrase

SHORT_LABELS = {
    "users": phrase("Users"),
    "cyp": phrase("CYP"),
    "pregnancies_averted": phrase("Pregnancies"),
    "births_averted": phrase("Births"),
    "abortions_averted": phrase("Abortions"),
    "unsafe_abortions_averted": phrase("Unsafe abortions"),
    "maternal_deaths_averted": phrase("Maternal deaths"),
    "child_deaths_averted": phrase("Child deaths"),
    "dalys_averted": phrase("DALYs"),
    "costs_saved": phrase("Costs saved"),
}
SEGMENTS = {
    "area": phrase("Area"),
    "site": phrase("Site"),
    "channel": phrase("Channel"),
    "grant": phrase("Grant"),
    "age_group": phrase("Age group"),
    "method": phrase("Method"),
}
_EVERYTHING = {"where": (), "funder": None, "months": None, "since": None}
_IN_MONEY = ("costs_saved", "cost", "unit_cost", "cost_per_cyp")
KEY_IMPACTS = (
    "pregnancies_averted",
    "unsafe_abortions_averted",
    "maternal_deaths_averted",
    "dalys_averted",
    "costs_saved",
)


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    footer: Sequence[str] | None = None
    text_columns: Sequence[int] = (0,)
    """The columns that hold words, and so are not aligned as numbers."""


@dataclass(frozen=True)
class View:
    data: ReportData
    language: Language

    def say(self, text: str, /, **values: object) -> str:
        return self.language.say(text, **values)

    @cached_property
    def areas(self) -> dict[str, str]:
        """Each area's name by its code, in alphabetical order."""
        column = f"name_{self.language.code}"
        names = {row["country"]: row.get(column) or row["name"] for row in self.data.rows("areas")}
        return dict(sorted(names.items(), key=lambda pair: pair[1]))

    @property
    def is_one_area(self) -> bool:
        return len(self.areas) == 1

    @cached_property
    def annual(self) -> list[Row]:
        return self._from_first_service("annual")

    @cached_property
    def lifespan(self) -> list[Row]:
        return self._from_first_service("lifespan")

    @property
    def timeframe(self) -> str:
        """A share of a year's services, or some of its months, has only a lifespan count."""
        return "lifespan" if self.data.kind in ("funder", "months") else "annual"

    @property
    def counted(self) -> list[Row]:
        return self.lifespan if self.timeframe == "lifespan" else self.annual

    @property
    def choice(self) -> Row:
        return next(iter(self.data.rows("choice")), _EVERYTHING)

    def segment(self, name: str) -> str:
        return self.say(SEGMENTS[name]) if name in SEGMENTS else name.replace("_", " ").capitalize()

    def value(self, segment: str, value: str | None) -> str:
        if segment == "method":
            return self.say(
                next((r["label"] for r in self.data.rows("by_method", method=value)), value or "")
            )
        return value or self.say("Not given")

    def _from_first_service(self, timeframe: str) -> list[Row]:
        """Years before a programme began would show as zeros, though nothing is known of them."""
        rows = self.data.rows("yearly", timeframe=timeframe)
        active = [
            r["year"] for r in self.data.rows("by_method") if r["services"] or r["users"] != 0
        ]
        return [row for row in rows if row["year"] >= min(active, default=0)]

    @property
    def years(self) -> list[int]:
        return [row["year"] for row in self.annual]

    @property
    def period(self) -> str:
        if months := self.choice["months"]:
            return self.language.months(*months)
        return self.language.years.span(self.years[0], self.years[-1])

    def year(self, year: int) -> str:
        return self.language.years.name(year)

    @property
    def has_contraception(self) -> bool:
        return any(row["users"] != 0 for row in self.annual)

    def label(self, indicator: str) -> str:
        return self.with_currency(indicator, self.say(INDICATORS[indicator].label))

    def short_label(self, indicator: str) -> str:
        return self.with_currency(indicator, self.say(SHORT_LABELS[indicator]))

    def with_currency(self, indicator: str, label: str) -> str:
        return f"{label} ({self.data.provenance.currency})" if indicator in _IN_MONEY else label

    def summed(self, rows: Sequence[Row], column: str) -> str:
        return self.language.estimate(total(rows, column))

    def axis(self, value: float) -> str:
        language = self.language
        return language.compact(value) if abs(value) >= 1e6 else language.figure(round(value, 12))
