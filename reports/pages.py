"""Fills the templates to make each kind of report as one self-contained web page."""

import base64
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from jinja2 import FunctionLoader, StrictUndefined
from jinja2.loaders import split_template_path
from jinja2.sandbox import SandboxedEnvironment

from reports.data import ReportData, Row, Style
from reports.language import Language, phrase
from reports.typed_text import decoded

HERE = Path(__file__).parent
ALL_COUNTRIES = phrase("All countries")
FONTS = {400: "Inter-Regular", 600: "Inter-SemiBold"}


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


@cache
def _environment(templates: str | None) -> SandboxedEnvironment:
    folders = [Path(folder) for folder in (templates, HERE / "templates") if folder]

    def source(name: str) -> tuple[str, str, Callable[[], bool]] | None:
        for path in (folder.joinpath(*split_template_path(name)) for folder in folders):
            if path.is_file():
                return decoded(content := path.read_bytes()), name, partial(_holds, path, content)
        return None

    return SandboxedEnvironment(
        loader=FunctionLoader(source),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


@cache
def _web_fonts() -> dict[int, str]:
    return {
        weight: base64.b64encode((HERE / "fonts" / f"{name}.woff2").read_bytes()).decode()
        for weight, name in FONTS.items()
    }


def readable(colour: str) -> str:
    """The colour, darkened until it has a contrast of 4.5 against white."""
    channels = [int(colour[start : start + 2], 16) / 255 for start in (1, 3, 5)]
    while True:
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        luminance = 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]
        if 1.05 / (luminance + 0.05) >= 4.6:
            return "#" + "".join(f"{round(255 * c):02x}" for c in channels)
        channels = [c * 0.95 for c in channels]


def _fill(template: str, style: Style, **content: Any) -> str:
    return (
        _environment(style.templates)
        .get_template(template)
        .render(
            _=Language(style.language).say,
            language=Language(style.language),
            style=style,
            ink=readable(style.colour),
            fonts=_web_fonts(),
            **content,
        )
    )


def report_page(data: ReportData, style: Style) -> str:
    # Charts take a second to import, which a run that only lists unchanged reports need not pay.
    from reports.views import sections
    from reports.views.view import View

    view = View(data, Language(style.language, data.provenance.years))
    content = sections.OF_KIND[data.kind](view)
    return _fill(f"{data.kind}.html", style, name=data.name, run=data.provenance, **content)


def index_page(entries: Sequence[Row], style: Style) -> str:
    return _fill("index.html", style, entries=entries)


def report_workbook(data: ReportData, style: Style) -> bytes | None:
    """Only the planning report has one."""
    if data.kind != "planning":
        return None
    from reports.views import planning
    from reports.views.view import View
    from reports.workbook import workbook

    return workbook(planning.sheets(View(data, Language(style.language))))
