"""Reads export files into figures: each with its number, months, organisation and country."""

import hashlib
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from pipelines.importing import dhis2, repeat_groups
from pipelines.importing.columns import DESCRIBE, Columns
from pipelines.importing.figures import A_TOTAL, figures_of
from pipelines.importing.headings import BLANK_MARKS
from pipelines.importing.leaving import IS_OPEN, each, leave_out
from pipelines.importing.mapping import IGNORE, Lookup, MappingFile
from pipelines.importing.quantity import NoCounts
from pipelines.importing.questions import Asking
from pipelines.intake.reading import place_of
from pipelines.messages.problems import BadInput, Findings, Place
from pipelines.messages.spelling import counted, fold, listed, quoted
from pipelines.reference import countries
from pipelines.tables import limits, numbers
from pipelines.tables.files import Dialect, parse_sheets, read_bytes, read_sheets
from pipelines.tables.periods import Periods, is_period
from pipelines.tables.sheet import FORMULA_FAULTS, ROW, Sheet, tidy
from pipelines.tables.table import Table

_IF_BLANK = "If it stands for no figure, list it in blank under [layout]."
_IGNORED = "negative, and ignored by the mapping"
MARK_WITHIN = 200
_IS_NEGATIVE = (pl.col("number") < 0) & ~pl.col("is_return")


def read_exports(
    paths: Sequence[Path],
    mapping: MappingFile,
    mapping_folder: Path,
    dialect: Dialect,
    findings: Findings,
    asking: Asking,
    segments: Sequence[str] = (),
) -> pl.DataFrame:
    """The figures of all files, with `file`, `sheet`, `import_id` and `number` or `fault`."""
    layout, contents = mapping.layout, dict[str, bytes]()
    for path in paths:
        label = path.name if sum(p.name == path.name for p in paths) == 1 else str(path)
        content = read_bytes(path, label)
        if twin := next((name for name, other in contents.items() if other == content), None):
            findings.remark(label, f"it is the same as {twin}, so it was read once.")
        else:
            contents[label] = content
    replies = {label: dhis2.parse(c, label) for label, c in contents.items() if dhis2.is_json(c)}
    names = {uid: name for reply in replies.values() for uid, name in dhis2.names_in(reply).items()}
    every: list[Sheet] = []
    for label, content in contents.items():
        if label in replies:
            every += filter(None, [dhis2.sheet_of(replies[label], names, label)])
        else:
            own = parse_sheets(content, label, findings, dialect)
            every += (dhis2.with_names(sheet, names) for sheet in own)
    every, parts = repeat_groups.joined(every, findings, keep=layout.sheets), []
    for label, content in contents.items():
        sheets = [sheet for sheet in every if sheet.place.file == label]
        if sheets and label not in replies:
            sheets = _wanted_sheets(sheets, layout.sheets, label)
        # One file read in two ways, such as for two of its blocks, is two imports.
        chosen = layout.model_dump_json(
            include={"sheets", "only_rows", "only_columns", "only_sites"}
        )
        identity = "id-" + hashlib.sha256(content + chosen.encode()).hexdigest()[:12]
        found = _of_sheets(sheets, mapping, findings, asking, segments)
        for sheet, rows in found:
            if rows is not None:
                parts.append(
                    _with_numbers(rows, sheet, mapping, dialect, findings).with_columns(
                        import_id=pl.lit(identity)
                    )
                )
            elif any(rows is not None for _, rows in found):
                findings.remark(
                    sheet.place, "no table was found on this sheet, so it was not read."
                )
            else:
                raise BadInput.at(
                    label, f"no row of headings was found. Set header_rows {DESCRIBE}."
                )
    figures = pl.concat(parts) if parts else pl.DataFrame()
    if figures.is_empty():
        raise BadInput.at(listed(contents), "there are no figures to import.")
    if layout.lookup:
        names = _look_up(layout.lookup, [mapping_folder, paths[0].parent], findings, dialect)
        figures = figures.with_columns(pl.col("label").replace(names))
    unit = pl.concat_str(
        pl.col("organisation").fill_null(""),
        pl.coalesce("site", "above", pl.lit("")),
        pl.col("group").fill_null(""),
        separator="|",
    )
    return _without_totals_of_places(figures.with_columns(unit=unit).with_row_index("order"))


def _of_sheets(
    sheets: list[Sheet],
    mapping: MappingFile,
    findings: Findings,
    asking: Asking,
    segments: Sequence[str],
) -> list[tuple[Sheet, pl.DataFrame | None]]:
    """A sheet of stock or of CYP factors stops the import only if no other has a table."""
    found, refusals = [], []
    for sheet in sheets:
        try:
            rows = figures_of(
                sheet, mapping.layout, findings, asking, segments, mapping.year_starts
            )
            found.append((sheet, rows))
        except NoCounts as refusal:
            refusals.append(refusal)
            findings.remark(
                sheet.place, "no column of this sheet counts services, so it was not read."
            )
    if refusals and all(rows is None for _, rows in found):
        raise refusals[0]
    return found


def _without_totals_of_places(figures: pl.DataFrame) -> pl.DataFrame:
    """A row named Total still counts in a period for which it has no parts."""
    has_parts = (~pl.col("of_all_places") & IS_OPEN).any().over("label", "measure", "period")
    return leave_out(
        figures,
        pl.col("of_all_places")
        & (
            has_parts
            | pl.col("label").is_null()
            | ~each(figures["period"], is_period, pl.Boolean).fill_null(False)
        ),
        A_TOTAL,
    )


def _wanted_sheets(sheets: list[Sheet], names: list[str], label: str) -> list[Sheet]:
    present = [sheet.place.sheet or "" for sheet in sheets]
    for name in names:
        if fold(name) not in map(fold, present):
            raise BadInput.at(
                label, f"there is no sheet {quoted(name)}, only {listed(map(quoted, present))}."
            )
    return [
        s
        for s in sheets
        if s.cells.height and (not names or fold(s.place.sheet or "") in map(fold, names))
    ]


def _with_numbers(
    rows: pl.DataFrame, sheet: Sheet, mapping: MappingFile, dialect: Dialect, findings: Findings
) -> pl.DataFrame:
    def is_blank(text: str) -> bool:
        marks = mapping.layout.blank
        return fold(text) in BLANK_MARKS or any(
            text.lower().startswith(mark.lower()) for mark in marks
        )

    blank = each(rows["text"], is_blank, pl.Boolean)
    if blank.any():
        marks = listed(map(quoted, rows["text"].filter(blank).unique().sort()), "or", most=4)
        findings.remark(
            sheet.place, f"{marks} was read as no figure, in {counted(int(blank.sum()), 'cell')}."
        )
    rows = rows.filter(~blank)
    texts = rows["text"].unique()
    mark = dialect.decimal_mark or numbers.decimal_mark(texts, sheet.separator, counts=True)
    if mark is None and sheet.separator == ";" and texts.str.contains(r"\.\d{3}$").any():
        # A column of prices may show it.
        others = pl.concat(sheet.cells.drop(ROW).head(MARK_WITHIN).get_columns()).drop_nulls()
        mark = numbers.decimal_mark(
            others.filter(others.str.contains(r",\d\d$")), ";", counts=False
        )
    values, faults = {}, {}
    for text in texts:
        try:
            values[text] = numbers.parse_number(text, mark)
            if "%" in text or abs(values[text]) > limits.QUANTITY:
                faults[text] = f"{quoted(text)} is not a count of services. {_IF_BLANK}"
        except ValueError as fault:
            formula = FORMULA_FAULTS.get(text)
            faults[text] = (
                f"this cell {formula}" if formula else f"{quoted(text)} {fault} {_IF_BLANK}"
            )
    number = each(rows["text"], values.get, pl.Float64)
    return rows.with_columns(
        file=pl.lit(sheet.place.file),
        sheet=pl.lit(sheet.place.sheet, pl.String),
        source=pl.concat_str(pl.lit(str(sheet.place)), "table").str.replace_all('"', ""),
        number=pl.when("is_return").then(-number.abs()).otherwise(number),
        fault=each(rows["text"], faults.get),
    )


def _look_up(
    lookup: Lookup, folders: list[Path], findings: Findings, dialect: Dialect
) -> dict[str, str]:
    """Each code with its name after it. The file is beside the mapping, or beside the export."""
    path = next(
        (folder / lookup.file for folder in folders if (folder / lookup.file).is_file()), None
    )
    sheets = (
        [s for s in read_sheets(path, lookup.file, findings, dialect) if s.cells.height]
        if path
        else []
    )
    if not sheets:
        raise BadInput.at(
            lookup.file, "this lookup file is empty, or is not beside the mapping or the export."
        )
    columns = Columns(sheets[0], [sheets[0].cells[ROW][0]], sheets[0].cells[1:])
    name = pl.concat_str(map(columns.find, lookup.label), separator=", ", ignore_nulls=True)
    pairs = columns.body.select(code=columns.find(lookup.code), name=name).drop_nulls().unique()
    if pairs["code"].is_duplicated().any():
        code = pairs.filter(pl.col("code").is_duplicated())["code"][0]
        raise BadInput.at(lookup.file, f"the code {quoted(code)} has two names. Keep one.")
    return {tidy(code): tidy(f"{text} [{code}]") for code, text in pairs.iter_rows()}


def without_unwanted(figures: pl.DataFrame, mapping: MappingFile) -> pl.DataFrame:
    layout, sites = mapping.layout, each(figures["site_name"], fold)
    for name in (*layout.only_sites, *layout.skip_sites):
        if fold(name) not in sites:
            raise BadInput.at(
                "the mapping", f"the export has no site {quoted(name)}. Check its spelling."
            )
    unwanted = sites.is_in(list(map(fold, layout.skip_sites)))
    if layout.only_sites:
        unwanted |= ~sites.is_in(list(map(fold, layout.only_sites))).fill_null(False)
    ignored = [fold(name) for name, meant in mapping.countries.items() if meant == IGNORE]
    figures = leave_out(
        figures,
        unwanted | each(figures["country"], fold).is_in(ignored),
        "a place that the mapping skips",
    )
    if mapping.negatives == "ignore":
        figures = leave_out(figures, _IS_NEGATIVE, _IGNORED)
    return figures


def with_negatives(figures: pl.DataFrame, mapping: MappingFile, asking: Asking) -> pl.DataFrame:
    """A ledger's negative quantities are returns, or else all that went out. A report's are slips."""
    own, chosen = figures.filter(IS_OPEN, _IS_NEGATIVE), str(mapping.negatives)
    if own.height and "negatives" not in mapping.model_fields_set:
        is_most = figures.filter(IS_OPEN, ~pl.col("is_return"))["number"].sum() < 0
        (chosen,) = asking.require(
            "negative figures",
            place_of(own.row(0, named=True)),
            f"{quoted(own['text'][0])} is negative. What should such figures do? negatives in the mapping says the same for every file.",
            ({"reverse": "they went out, and the positive ones came back"} if is_most else {})
            | {
                "subtract": "they are returns or corrections",
                IGNORE: "leave them out",
                "refuse": "list them, to be corrected",
            },
            -float(own["number"].sum()),
        )
    if chosen == IGNORE:
        return leave_out(figures, _IS_NEGATIVE, _IGNORED)
    if chosen == "reverse":
        figures = figures.with_columns(
            number=pl.when("is_return").then("number").otherwise(-pl.col("number"))
        )
    return figures.with_columns(
        is_return=pl.col("is_return") | (_IS_NEGATIVE & (chosen != "refuse"))
    )


def placed(figures: pl.DataFrame, mapping: MappingFile, findings: Findings) -> pl.DataFrame:
    """The counted figures, each with its organisation, country, `year`, `first` month and `months`."""
    is_summed = mapping.by_site or bool(mapping.organisation)
    # Organisations that stay apart are each tested for totals by themselves.
    counted = figures.filter(IS_OPEN).with_columns(
        scope=pl.lit(None, pl.String) if is_summed else "organisation"
    )
    file = counted["file"][0]
    has_sites = counted["site"].is_not_null().any()
    if mapping.by_site and not has_sites:
        raise BadInput.at(file, f"--by-site needs a column of sites. Name it with site {DESCRIBE}.")
    if mapping.by_site or (not mapping.organisation and counted["organisation"].is_null().all()):
        if not has_sites:
            raise BadInput.at(
                file, "the file does not name the organisation. Give it with --organisation."
            )
        counted = counted.with_columns(organisation="site")
        findings.remark(
            file, "each site is kept as an organisation. --organisation NAME would sum them."
        )
    elif mapping.organisation:
        counted = counted.with_columns(
            site=pl.coalesce("site", "organisation"),
            site_name=pl.coalesce("site_name", "organisation"),
            organisation=pl.lit(mapping.organisation),
        )
    if counted["country"].is_null().all() and not mapping.country:
        raise BadInput.at(file, "the file does not name the country. Give it with --country.")
    counted = counted.with_columns(pl.col("country").fill_null(pl.lit(mapping.country, pl.String)))
    parts = [
        _checked(Table(Place(str(name), sheet), rows, findings), mapping)
        for (name, sheet), rows in counted.group_by("file", "sheet", maintain_order=True)
    ]
    findings.stop_if_refused()
    return pl.concat(parts)


def _checked(table: Table, mapping: MappingFile) -> pl.DataFrame:
    rows, layout = table.cells, mapping.layout
    table.refuse_where(rows, pl.col("fault").is_not_null(), "{fault}")
    if mapping.negatives == "refuse":
        advice = 'Correct it, or set negatives = "subtract" or "ignore" in the mapping.'
        table.refuse_where(rows, _IS_NEGATIVE, '"{text}" is negative. ' + advice)
    country = table.read("country", _country_reader(mapping))
    periods = Periods.of(
        rows["period"].drop_nulls().unique(),
        layout.calendar or "gregorian",
        mapping.year_starts,
        layout.day_first,
    )

    def span(text: str) -> int:
        try:
            period = periods.read(text)
        except ValueError as fault:
            raise ValueError(f"{quoted(text)} {fault}") from None
        if (period.first - mapping.year_starts + 1) % 12 + period.months > 12:
            advice = (
                f"Import it with --year-starts {period.first % 12 + 1}, or export shorter periods."
            )
            if mapping.year_starts > 1:
                advice = "Export months or quarters, or whole financial years, such as 2024/25."
            raise ValueError(f"{quoted(text)} falls in two {mapping.years}. {advice}")
        return (period.first * 100 + period.months) * 2 + period.is_dated

    code = table.read("period", span, pl.Int64)
    first = code // 200
    year = (first - mapping.year_starts + 1) // 12 + (
        mapping.year_named_by == "end" and mapping.year_starts > 1
    )
    if (
        layout.calendar is None
        and "ETH" in country
        and rows["period"].str.contains(r"^\d{4}\d*([A-Za-z]+\d*)?$").any()
        # In that calendar, a later year has not begun.
        and (year <= date.today().year - 7).all()
    ):
        raise BadInput.at(
            table.place,
            "Ethiopia's DHIS2 numbers its periods in the Ethiopian calendar, seven to eight years "
            f'behind. Set calendar = "ethiopian" or "gregorian" {DESCRIBE}.',
        )
    return rows.with_columns(
        table.names("organisation"),
        country,
        year=year.cast(pl.Int32),
        first=first,
        months=code // 2 % 100,
        is_dated=code % 2 == 1,
    )


def _country_reader(mapping: MappingFile) -> Callable[[str], str]:
    meant = {fold(name): country for name, country in mapping.countries.items()}

    def read(text: str) -> str:
        try:
            code = countries.require(meant.get(fold(text), text))
        except ValueError as fault:
            raise ValueError(
                f"{fault} [countries] in the mapping can rename or ignore it."
            ) from None
        if mapping.country and code != countries.find(mapping.country):
            raise ValueError(
                f"this row is for {code}, but the import is for {mapping.country}. Leave --country out."
            )
        return code

    return read
