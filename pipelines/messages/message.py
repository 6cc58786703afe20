"""A message as a template with its values, so that it can be shown in any language."""

from collections.abc import Iterable
from typing import Self

from pipelines.messages.spelling import listed


def reason(template: str) -> str:
    """Mark a text for the catalogues. A recipe stores it, and it is translated when shown."""
    return template


def amount(number: float) -> str:
    return f"{number:,.2f}".removesuffix(".00")


class Id(str):
    """A name for files and terminals, such as implant_5yr. A page shows its `label` from the reports."""

    label: str

    def __new__(cls, name: str, label: str) -> Self:
        own = super().__new__(cls, name)
        own.label = label
        return own

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


class Names(str):
    """Several names as one text, joined by "and" or "or". Beyond `most`, the rest are counted."""

    items: list[object]
    joiner: str
    most: int | None

    def __new__(cls, items: Iterable[object], joiner: str = "and", most: int | None = None) -> Self:
        items = list(items)
        names = super().__new__(cls, listed(items, joiner, most))
        names.items, names.joiner, names.most = items, joiner, most
        return names

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


class Message(str):
    """As text it is the English note, and then the remedy.

    The note is for any reader. The `remedy` names files and settings, so only a terminal shows it.
    With a `plural` template, the value `count` chooses between the two. Numbers are written with
    the reader's separators, so give a year or a row's number as text.
    """

    template: str
    plural: str | None
    values: dict[str, object]

    def __new__(
        cls, template: str, plural: str | None = None, /, *, remedy: str = "", **values: object
    ) -> Self:
        shown = {
            name: amount(value) if isinstance(value, int | float) else value
            for name, value in values.items()
        }
        chosen = plural if plural and values["count"] != 1 else template
        note = chosen.format_map(shown) if values else chosen
        message = super().__new__(cls, f"{note} {remedy}" if remedy else note)
        message.template, message.plural, message.values = template, plural, values
        return message

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)
