"""The pages that take typed data: the overview, the grid of services, the tables and the workbook."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import polars as pl
from starlette.responses import JSONResponse, Response

from averted.app.site import Asked, Site, go
from engine.case import EARLIEST_SERVICE, LATEST_SERVICE, PROGRAMME
from engine.parameters import PARAMETERS
from pipelines.editing import documents, history, tables
from pipelines.editing.tables import Cell, FaultyCells, Form, Grid
from pipelines.intake.methods import read_methods
from pipelines.intake.overrides import SETTABLE
from pipelines.intake.reading import WORKBOOK
from pipelines.messages.problems import BadInput
from pipelines.reference import countries
from pipelines.tables.sheet import tidy
from reports.language import phrase

YEARS_SHOWN, BLANK_ROWS, MOST_ROWS, MOST_PROGRAMMES = 5, 3, 2000, 200
# fmt: off
TABLES = {
    "client_profiles": (phrase("Client profile"), phrase("The shares of your clients who were using no method (adopters), who were already yours (continuers), and who came from another provider (changers). They add up to 100%, and give your national contribution.")),
    "spending": (phrase("Spending"), phrase("What each programme spent in a year. It gives the cost of each result.")),
    "funding": (phrase("Funders"), phrase("Each funder's share of a year's services. Give a share, such as 25%, or the amount of the spending that it paid.")),
    "overrides": (phrase("Your own assumptions"), phrase("A value here takes the place of a default. Leave a cell blank if the value holds for all.")),
    "areas": (phrase("Areas"), phrase("Each district, the region that it is in, and its women aged 15-49 or its total population. They give the country report.")),
}
COLUMNS = {
    "organisation": phrase("Organisation"), "country": phrase("Country"), "year": phrase("Year"),
    "adopters": phrase("Adopters"), "continuers": phrase("Continuers"), "changers": phrase("Changers"),
    "amount": phrase("Amount"), "currency": phrase("Currency"), "item": phrase("Item"), "funder": phrase("Funder"),
    "share": phrase("Share"), "parameter": phrase("Assumption"), "value": phrase("Value"), "method": phrase("Method"),
    "source": phrase("Source"), "area": phrase("Area"), "parent": phrase("Lies in"), "women": phrase("Women"),
    "population": phrase("Population"), "channel": phrase("Channel"), "site": phrase("Site"), "grant": phrase("Grant"),
    "age_group": phrase("Age group"),
}
_GUIDE = (
    phrase("Fill in the sheet services, and any others that you need. Leave the rest empty."),
    phrase("Give each row of services a year, or a period such as 2025-03 or 2025Q1."),
    phrase("A missing row is unknown. Write 0 where there were no services."),
    phrase("Keep the names of the sheets and the headings as they are."),
    phrase("Then choose this file on the Data page of averted, or save it as inputs/inputs.xlsx."),
)
# fmt: on
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _programmes(site: Site) -> pl.DataFrame:
    return (
        tables.services_of(site.workspace)
        .group_by(PROGRAMME)
        .agg(years=pl.col("year").unique(), files=pl.col("file").unique().sort())
        .sort(PROGRAMME)
    )


def overview(site: Site, asked: Asked) -> Response:
    found, book = _programmes(site), site.workspace.inputs / f"{WORKBOOK}.xlsx"
    return site.page(
        "data",
        programmes=found.head(MOST_PROGRAMMES).to_dicts(),
        more=max(found.height - MOST_PROGRAMMES, 0),
        tables=TABLES,
        has_workbook=book.exists(),
        version=history.version([book]),
        saved=asked["saved"],
        undone=asked["undone"],
    )


def _years_typed(asked: Asked) -> list[int]:
    """The year of each cell that the form has a text in. Pasting may have added its column."""
    cells = (re.fullmatch(r".+:([0-9]{4})", key) for key in asked.fields if asked[key])
    return [int(cell[1]) for cell in cells if cell]


def grid(site: Site, asked: Asked) -> Response:
    name, code = tidy(asked["organisation"]), countries.find(asked["country"])
    if not (name and code):
        raise BadInput.at("", "give an organisation and a country first.")
    own, language = Grid(site.workspace, name, code), site.language
    entered, now = [year for _, year in own.figures], datetime.now(UTC).year
    entered += _years_typed(asked)
    first = max(min(asked.number("first") or now - YEARS_SHOWN, *entered, now), EARLIEST_SERVICE)
    years = range(first, min(max(now, now, *entered), LATEST_SERVICE) + 1)
    texts = {cell: language.exact(figure.quantity, 6) for cell, figure in own.figures.items()}
    faults, problems = dict[Cell, str](), []
    if asked.is_post and asked["remove_imports"]:
        own.remove_imports(asked["version"])
        return go("/data", saved=1)
    if asked.is_post:
        cells = [(method, year) for method in own.methods.defined for year in years]
        typed = {
            cell: asked[key] for cell in cells if (key := "{}:{}".format(*cell)) in asked.fields
        }
        try:
            own.save(
                {cell: text for cell, text in typed.items() if text != texts.get(cell, "")},
                asked["version"],
                language.code,
            )
            return go("/grid", organisation=name, country=code, first=first, saved=1)
        except BadInput as refusal:
            faults, problems, texts = getattr(refusal, "cells", {}), refusal.problems, texts | typed
    used = {method for (method, _), text in texts.items() if text}
    return site.page(
        "grid",
        422 if faults or problems else 200,
        organisation=name,
        country=code,
        years=years,
        methods=sorted(own.methods.defined.values(), key=lambda method: method.name not in used),
        texts=texts,
        has_imports=own.has_imports,
        fixed={cell: figure.file for cell, figure in own.figures.items() if figure.row is None},
        faults=faults,
        problems=problems,
        version=asked["version"] or own.version,
        saved=asked["saved"],
    )


def methods_named(site: Site, asked: Asked) -> Response:
    """As JSON, the one method that each `name` means, or null. The grid's own labels are known."""
    methods, say = read_methods(tables.reading_of(site.workspace)), site.language.say
    labels = {say(method.label): name for name, method in methods.defined.items()}

    def named(text: str) -> str | None:
        with suppress(ValueError):
            return labels.get(tidy(text)) or methods.require(text)
        return None

    return JSONResponse([*map(named, asked.fields.getlist("name"))])


def table(site: Site, asked: Asked) -> Response:
    if (name := asked["name"]) not in TABLES:
        return site.page("gone", 404)
    form, own = Form(site.workspace, name), site.settings.app
    start = {"organisation": own.organisation or "", "country": own.country or ""}
    start = {column: text for column, text in start.items() if column in form.columns}
    rows, faults, problems = dict(form.rows) if len(form.rows) <= MOST_ROWS else {}, {}, []
    if asked.is_post:
        numbers = [
            int(text) for text in asked.fields.getlist("row") if text.removeprefix("-").isdecimal()
        ]
        rows = {n: {column: asked[f"{n}:{column}"] for column in form.columns} for n in numbers}
        rows = {
            n: cells
            for n, cells in rows.items()
            if n > 0 or any(text not in ("", start.get(c)) for c, text in cells.items())
        }
        removed = {n: dict.fromkeys(form.columns, "") for n in rows if asked[f"{n}:remove"]}
        try:
            form.save(rows | removed, asked["version"], site.language.code)
            return go(f"/table/{name}", saved=1)
        except BadInput as refusal:
            faults, problems = (
                refusal.cells if isinstance(refusal, FaultyCells) else {},
                refusal.problems,
            )
    lowest, say = min(0, 0, *rows), site.language.say
    methods = read_methods(tables.reading_of(site.workspace)).defined
    return site.page(
        "table",
        422 if faults or problems else 200,
        name=name,
        about=TABLES[name],
        form=form,
        is_long=len(form.rows) > MOST_ROWS,
        headings={column: say(COLUMNS.get(column, column)) for column in form.columns},
        rows=rows | {lowest - n: start for n in range(1, BLANK_ROWS + 1)},
        lists={
            "organisation": dict.fromkeys(
                _programmes(site)["organisation"].head(MOST_PROGRAMMES), ""
            ),
            "method": {key: say(method.label) for key, method in methods.items()},
            "parameter": {key: say(PARAMETERS[key].label) for key in SETTABLE if key in PARAMETERS},
        },
        faults=faults,
        problems=problems,
        version=asked["version"] or form.version,
        saved=asked["saved"],
    )


def workbook(site: Site, asked: Asked) -> Response:
    if not asked.is_post:
        own = site.workspace.inputs / f"{WORKBOOK}.xlsx"
        content = (
            own.read_bytes()
            if own.is_file()
            else tables.template([site.language.say(line) for line in _GUIDE], site.language)
        )
        return Response(
            content,
            media_type=_XLSX,
            headers={"Content-Disposition": f'attachment; filename="{WORKBOOK}.xlsx"'},
        )
    if (given := asked.file("file")) is None:
        raise BadInput.at("", "choose a file first.")
    documents.save_file(site.workspace, f"{WORKBOOK}.xlsx", given, asked["version"])
    return go("/data", saved=1)
