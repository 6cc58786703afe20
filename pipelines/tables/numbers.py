"""Reads numbers as people write them, and refuses those that could be read in two ways."""

import math
import re
import unicodedata
from collections.abc import Iterable

from pipelines.messages.message import Message

_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_SPACED = re.compile(r"\d{1,3}(?:[ '’]\d{2,3})*[ '’]\d{3}(?:[.,]\d+)?")
_EXPONENT = re.compile(r"[\d.,]+[eE][+-]?\d{1,3}")
_FORMS = {
    mark: re.compile(
        rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})?"
        rf"(?:[{mark}]\d*)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_OTHER = {".": ",", ",": "."}


def unambiguous(number: float) -> str:
    """A number as text that can only be read one way."""
    if number.is_integer() and abs(number) < 1e15:
        return str(int(number))
    text = repr(number)
    return f"{text}e0" if _EITHER.fullmatch(text.lstrip("-")) else text


def _split(text: str) -> tuple[float, str]:
    """The sign and scale of a number, and its digits with any spaces between groups removed."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").replace("٫", ".")
    plain = "".join(
        str(unicodedata.digit(c)) if c.isdecimal() else c
        for c in plain
        if unicodedata.category(c) != "Cf"
    )
    plain = plain.strip().removeprefix("=").strip("\"'")
    factor = 1.0
    if plain.endswith("%"):
        factor, plain = 0.01, plain[:-1].strip()
    if plain.startswith("(") and plain.endswith(")"):
        factor, plain = -factor, plain[1:-1]
    if plain.startswith(("+", "-")):
        factor, plain = (-factor if plain[0] == "-" else factor), plain[1:].strip()
    return factor, re.sub("[ '’]", "", plain) if _SPACED.fullmatch(plain) else plain


def _readings(digits: str) -> dict[str, float]:
    """The value under each decimal mark that can read the digits."""
    if len(digits) > 60 or not re.search("[0-9]", digits):
        return {}
    if _EXPONENT.fullmatch(digits):
        try:
            return dict.fromkeys(_FORMS, float(digits.replace(",", ".")))
        except ValueError:
            return {}
    return {
        mark: float(digits.replace(_OTHER[mark], "").replace(mark, "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(digits)
    }


def is_number(text: str) -> bool:
    return bool(_readings(_split(text)[1]))


def decimal_mark(texts: Iterable[str], separator: str | None, *, counts: bool) -> str | None:
    """The decimal mark that a set of numbers shows, or None if it leaves it open.

    `separator` is the file's, or None for a workbook. `counts` says that the numbers are of things.
    """
    shown, grouped, whole = set(), {".": set[str](), ",": set[str]()}, set()
    for text in texts:
        digits = _split(text)[1]
        readings = _readings(digits)
        if either := _EITHER.fullmatch(digits):
            grouped[either[1]].add(digits)
        elif digits.isdigit() and readings:
            whole.add(readings["."])
        # A workbook's own numbers always come with a point, whatever its text cells use.
        elif len(readings) == 1 and (separator or "," in digits or digits.count(".") > 1):
            shown |= set(readings)
    if shown:
        return shown.pop() if len(shown) == 1 else None
    used = [mark for mark, numbers in grouped.items() if numbers]
    if len(used) != 1:
        return None
    (mark,), numbers = used, grouped[used[0]]
    # Next to a bare 500, 12.000 is not a decimal: that would be written 12, or the other 500.000.
    padded = counts and any(number.endswith("0") for number in numbers)
    if separator == ",":
        if mark == ".":
            return None if padded else "."
        consistent = len(numbers) + len(whole) > 1 and max(whole, default=0) < 1000
        return "." if counts and (padded or consistent) else None
    return _OTHER[mark] if padded and whole else None


def parse_number(text: str, mark: str | None) -> float:
    """The number, or a ValueError that says what is wrong with it. 5% is 0.05."""
    factor, digits = _split(text)
    readings = _readings(digits)
    values = set(readings.values())
    if len(values) > 1 and mark is None:
        small, large = sorted(values)
        raise ValueError(
            Message(
                "could be {large} or {small}, and nothing else in the file tells which.",
                large=f"{large:.0f}",
                small=f"{small:g}",
                remedy=f'Write {large:.0f} without a separator, or set decimal_mark = "." or ",".',
            )
        )
    if not values:
        raise ValueError(Message("is not a number. Write digits only, such as 1200."))
    value = readings[mark] if mark in readings else values.pop()
    if not math.isfinite(value):
        raise ValueError(Message("is too large to be a number here."))
    return (value / 100 * math.copysign(1, factor) if abs(factor) < 1 else value * factor) + 0.0
