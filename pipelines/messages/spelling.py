"""Users' text: comparing it whatever its case and accents, suggesting it, showing it safely."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping

FORMULA_STARTS = ("=", "+", "-", "@")
UNSAFE_STARTS = (*FORMULA_STARTS, "\t", "\r")
_SEPARATORS = re.compile(r"[\W_]+")


def fold(text: str) -> str:
    """Lower-case words without accents, joined by single spaces."""
    if text.isascii():
        return _SEPARATORS.sub(" ", text.lower()).strip()
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return _SEPARATORS.sub(" ", plain).strip()


def nearest(text: str, known: Iterable[str] | Mapping[str, str], cutoff: float = 0.7) -> list[str]:
    """Up to three known names that the text may mean. A mapping gives what to show for each."""
    shown = known if isinstance(known, Mapping) else {name: name for name in known}
    folded = {fold(name): show for name, show in shown.items()}
    wanted = fold(text)[:100]
    close = difflib.get_close_matches(wanted, folded, 5, cutoff)
    containing = [name for name in folded if len(wanted) > 2 and f" {wanted} " in f" {name} "]
    return list(dict.fromkeys(folded[name] for name in containing + close))[:3]


def suggestion(text: str, known: Iterable[str] | Mapping[str, str], otherwise: str) -> str:
    names = nearest(text, known)
    return f"Did you mean {listed(names, 'or')}?" if names else otherwise


def listed(names: Iterable[object], joiner: str = "and", most: int | None = None) -> str:
    words = [str(name) for name in names]
    if most is not None and len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {joiner} {words[-1]}" if len(words) > 1 else "".join(words)


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def quoted(text: str) -> str:
    """A user's text for a message: short, and with nothing that a terminal would act on."""
    return f'"{printable(text if len(text) <= 120 else text[:117] + "...")}"'


def printable(text: str) -> str:
    return "".join(" " if unicodedata.category(c) == "Cc" else c for c in text)


def as_text_cell(text: str) -> str:
    """For a CSV cell that a spreadsheet must not run as a formula. The intake undoes it."""
    return f"'{text}" if text.startswith(UNSAFE_STARTS) else text
