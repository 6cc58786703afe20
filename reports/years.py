"""Calendar and financial years: which months each covers, and how it is written."""

import re
from calendar import month_name
from dataclasses import dataclass

_TWO_YEARS = re.compile(r"(?i)\s*(?:fy|af)?\s*([0-9]{4})\s*[-/–_]\s*([0-9]{2}|[0-9]{4})\s*")


def first_of_two_years(text: str) -> int | None:
    """2024 for "2024/25", "2024-2025" or "FY2024/25"; None for any other text."""
    found = _TWO_YEARS.fullmatch(text)
    if found and str(int(found[1]) + 1).endswith(found[2]):
        return int(found[1])
    return None


@dataclass(frozen=True)
class Years:
    """A year is stored as one number: the calendar year in which it starts, or ends."""

    starts: int = 1
    named_by: str = "start"

    def __post_init__(self) -> None:
        if not self.are_financial:
            object.__setattr__(self, "named_by", "start")

    @property
    def are_financial(self) -> bool:
        return self.starts > 1

    @property
    def ends(self) -> int:
        return (self.starts - 2) % 12 + 1

    def starting_in(self, calendar_year: int) -> int:
        return calendar_year + (self.named_by == "end")

    def months(self, year: int) -> range:
        """Counted from January of year 0."""
        first = 12 * (year - (self.named_by == "end")) + self.starts - 1
        return range(first, first + 12)

    def of_month(self, month: int) -> int:
        return self.starting_in((month - self.starts + 1) // 12)

    def name(self, year: int) -> str:
        first = self.months(year)[0] // 12
        return f"{first}/{(first + 1) % 100:02}" if self.are_financial else str(year)

    def span(self, first: int, last: int, dash: str = "–") -> str:
        return dash.join(map(self.name, dict.fromkeys((first, last))))

    def read(self, text: str) -> int | None:
        """The year that "2024/25" means, or None if the text is not written so."""
        first = first_of_two_years(text)
        if first is not None and not self.are_financial:
            raise ValueError(
                "is not a year of this workspace, which has calendar years. If all its years are "
                "financial, set year_starts in averted.toml to their first month, such as 7."
            )
        return None if first is None else self.starting_in(first)

    def __str__(self) -> str:
        if not self.are_financial:
            return "calendar years"
        named = ", numbered by their end" * (self.named_by == "end")
        return f"financial years from {month_name[self.starts]}{named}"


CALENDAR = Years()


def of_scenario(model: str, years: Years) -> Years:
    """These two models follow a programme's years; the others follow surveys and populations."""
    return years if model in ("goal", "emu") else CALENDAR
