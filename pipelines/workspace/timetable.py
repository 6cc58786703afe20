"""Times and time zones, as [schedules] in averted.toml gives them."""

import re
from datetime import datetime, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator

from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed, quoted, suggestion

NAMED_TIMES = {
    "daily": "0 6 * * *",
    "weekly": "0 6 * * 1",
    "monthly": "0 6 1 * *",
    "quarterly": "0 6 1 1,4,7,10 *",
    "yearly": "0 6 1 1 *",
}
_FIELDS = {"minute": (0, 59), "hour": (0, 23), "day": (1, 31), "month": (1, 12), "weekday": (0, 7)}
_SHORT_MONTHS = {"2": 29, "4": 30, "6": 30, "9": 30, "11": 30}


def cron(text: str) -> str:
    if text.lower() in NAMED_TIMES:
        return NAMED_TIMES[text.lower()]
    fields = text.split()
    if len(fields) != len(_FIELDS):
        raise ValueError(
            f"{quoted(text)} is not a time. Write {listed(NAMED_TIMES, 'or')}, or the minute, hour, "
            'day, month and weekday, as in "0 6 15 * *" for 06:00 on each 15th.'
        )
    for field, (name, (lowest, highest)) in zip(fields, _FIELDS.items(), strict=True):
        for part in field.split(","):
            found = re.fullmatch(r"(?:\*|([0-9]{1,2})(?:-([0-9]{1,2}))?)(?:/[1-9][0-9]?)?", part)
            ends = [lowest, *(int(end) for end in found.groups() if end), highest] if found else []
            if not ends or ends != sorted(ends):
                raise ValueError(f"the {name} {quoted(field)} must be * or {lowest} to {highest}.")
    if fields[2].isdigit() and all(
        int(fields[2]) > _SHORT_MONTHS.get(month, 31) for month in fields[3].split(",")
    ):
        raise ValueError(f"that month has no day {fields[2]}. Choose an earlier one.")
    return " ".join(fields)


def time_zone(text: str) -> str:
    zones = {zone.lower(): zone for zone in available_timezones()}
    if text.lower() not in zones:
        advice = suggestion(text, zones.values(), "Write one such as Africa/Nairobi.")
        raise ValueError(f"{quoted(text)} is not a time zone. {advice}")
    return zones[text.lower()]


def _values(field: str, lowest: int, highest: int) -> set[int]:
    found = set[int]()
    for part in field.split(","):
        span, _, step = part.partition("/")
        ends = [lowest, highest] if span == "*" else [int(end) for end in span.split("-")]
        found.update(
            range(ends[0], (highest if step and len(ends) == 1 else ends[-1]) + 1, int(step or 1))
        )
    return found


def last_time(when: str, zone: str, now: datetime) -> datetime:
    """The last that has come, on the zone's own clock. As in cron, a day and a weekday are alternatives."""
    fields, local = when.split(), now.astimezone(ZoneInfo(zone)).replace(tzinfo=None)
    minutes, hours, days, months, weekdays = (
        _values(field, *ends) for field, ends in zip(fields, _FIELDS.values(), strict=True)
    )
    either = all if "*" in (fields[2], fields[4]) else any
    for day in (local - timedelta(back) for back in range(9 * 366)):
        if day.month in months and either(
            (day.day in days, day.isoweekday() % 7 in {n % 7 for n in weekdays})
        ):
            times = (
                day.replace(hour=h, minute=m, second=0, microsecond=0)
                for h in hours
                for m in minutes
            )
            if last := max((time for time in times if time <= local), default=None):
                return last
    raise BadInput.at(
        "averted.toml, key schedules", f"the time {quoted(when)} never comes. Correct it."
    )


Cron = Annotated[str, AfterValidator(cron)]
TimeZone = Annotated[str, AfterValidator(time_zone)]
