"""File names for reports. A name is never a path, and two names never share a file."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable

from pipelines.messages.spelling import fold

_LONGEST = 60


def slug(name: str) -> str:
    """Lower-case ASCII words joined by hyphens; a checksum stands for what that cannot spell."""
    folded = fold(name)
    plain = "-".join(re.findall("[a-z0-9]+", folded))
    if plain and folded.isascii() and len(plain) <= _LONGEST:
        return plain
    return f"{plain[:_LONGEST].strip('-') or 'report'}--{_mark(name)}"


def slugs(names: Iterable[str]) -> dict[str, str]:
    plain = {name: slug(name) for name in names}
    uses = Counter(plain.values())
    return {n: text if uses[text] == 1 else f"{text}--{_mark(n)}" for n, text in plain.items()}


def _mark(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:10]
