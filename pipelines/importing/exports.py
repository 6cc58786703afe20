"""Reads export files, and files of product names, into cells."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import polars as pl

from pipelines.importing import dhis2, repeat_groups
from pipelines.importing.cells import Cells
from pipelines.importing.mapping import Layout, Lookup
from pipelines.importing.proposing.columns import Columns, Notes
from pipelines.messages.message import Message, Names
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import fold, quoted
from pipelines.tables.files import Dialect, parse_sheets, read_bytes, read_sheets
from pipelines.tables.sheet import ROW, Sheet, tidy

LARGEST_OF_NAMES = 2_000_000
"""Bytes."""
Files = Mapping[str, bytes]
"""Each file's content, by the name that messages give it."""


def read_files(paths: Sequence[Path]) -> dict[str, bytes]:
    names = [p.name if sum(own.name == p.name for own in paths) == 1 else str(p) for p in paths]
    return {name: read_bytes(path, name) for name, path in zip(names, paths, strict=True)}


def import_id(content: bytes, layout: Layout) -> str:
    """One file read in two ways, such as for two of its blocks, is two imports."""
    chosen = layout.model_dump_json(include={"sheets", "only_rows", "only_columns", "only_sites"})
    return "id-" + hashlib.sha256(content + chosen.encode()).hexdigest()[:12]


def cells_of(
    files: Files, dialect: Dialect, findings: Findings, wanted: Sequence[str] = ()
) -> tuple[Cells, list[str]]:
    """The files' sheets, and the names of those to leave out: the ones not `wanted`, if any is,
    and submissions that only serve their repeat groups."""
    contents = dict[str, bytes]()
    for name, content in files.items():
        if twin := next((other for other in contents if contents[other] == content), None):
            findings.remark(
                name, Message("it is the same as {name}, so it was read once.", name=twin)
            )
        else:
            contents[name] = content
    replies = {name: dhis2.parse(c, name) for name, c in contents.items() if dhis2.is_json(c)}
    names = {uid: name for reply in replies.values() for uid, name in dhis2.names_in(reply).items()}
    sheets, unwanted = list[Sheet](), []
    for name, content in contents.items():
        if name in replies:
            sheets += filter(None, [dhis2.sheet_of(replies[name], names, name)])
        else:
            own = parse_sheets(content, name, findings, dialect)
            unwanted += _unwanted(own, wanted, name)
            sheets += (dhis2.with_names(sheet, names) for sheet in own)
    if not (sheets := [sheet for sheet in sheets if sheet.cells.height]):
        raise BadInput.at(Names(contents), Message("there are no figures to import."))
    joined, spent = repeat_groups.joined(sheets, findings, keep=list(wanted))
    is_lone = len({sheet.place.file for sheet in sheets}) == 1
    keys = [s.place.sheet or "" if is_lone else str(s.place).replace('"', "") for s in sheets]
    cells = Cells(
        dict(zip(keys, joined, strict=True)),
        {name: hashlib.sha256(content).hexdigest()[:16] for name, content in contents.items()},
        {key: sheet.cells.width - 1 for key, sheet in zip(keys, sheets, strict=True)},
    )
    return cells, [k for n, k in enumerate(keys) if n in spent or sheets[n].place in unwanted]


def _unwanted(sheets: list[Sheet], wanted: Sequence[str], file: str) -> list[object]:
    present = [sheet.place.sheet or "" for sheet in sheets]
    for name in wanted:
        if fold(name) not in map(fold, present):
            what = Message(
                "there is no sheet {name}, only {others}.",
                name=quoted(name),
                others=Names(map(quoted, present)),
            )
            raise BadInput.at(file, what)
    return [
        s.place for s in sheets if wanted and fold(s.place.sheet or "") not in map(fold, wanted)
    ]


def looked_up(
    lookup: Lookup, folders: Sequence[Path], findings: Findings, dialect: Dialect
) -> dict[str, str]:
    """The names that a mapping's lookup file gives. It is beside the mapping, or the export."""
    path = next((f / lookup.file for f in folders if (f / lookup.file).is_file()), None)
    sheets = read_sheets(path, lookup.file, findings, dialect) if path else []
    if not (sheets := [sheet for sheet in sheets if sheet.cells.height]):
        what = Message("this lookup file is empty, or is not beside the mapping or the export.")
        raise BadInput.at(lookup.file, what)
    return names_by(lookup, sheets[0])


def names_by(lookup: Lookup, sheet: Sheet) -> dict[str, str]:
    columns = Columns(sheet, [sheet.cells[ROW][0]], sheet.cells[1:], Notes(sheet.cells.width - 1))
    return _names(sheet, columns.find(lookup.code), [*map(columns.find, lookup.label)])


def files_of_names(files: Files) -> list[str]:
    """Those of several files that are tables with no number at all, and so may name the others' codes."""

    def has_no_number(name: str) -> bool:
        if dhis2.is_json(files[name]) or len(files[name]) > LARGEST_OF_NAMES:
            return False
        cells = cells_of({name: files[name]}, Dialect(), Findings())[0]
        has_dates = any(
            s.cells.select(
                pl.any_horizontal(pl.exclude(ROW).str.contains(r"^\d+[-/.]\d")).any()
            ).item()
            for s in cells.sheets.values()
        )
        return not has_dates and all(cells.numbers(sheet).is_empty() for sheet in cells.sheets)

    found = list(filter(has_no_number, files)) if len(files) > 1 else []
    return found if len(found) < len(files) else []


def names_for(codes: Collection[str], sheets: Sequence[Sheet]) -> dict[str, str]:
    """From the column that has most of these codes, and the one with most different texts beside it."""
    found = [
        (cells.is_in(list(codes)).sum(), sheet, cells.name)
        for sheet in sheets
        for cells in sheet.cells.get_columns()[1:]
    ]
    count, sheet, code = max(found, key=lambda own: own[0], default=(0, None, ""))
    if not (count and sheet and sheet.cells.width > 2):
        what = Message(
            "this file has no column with the export's codes, and their names beside it."
        )
        raise BadInput.at(sheets[0].place.file if sheets else "", what)

    def worth(cells: pl.Series) -> tuple[int, int]:
        words = cells.filter(cells.str.contains(r"\pL{3}").fill_null(False))
        return words.n_unique(), int(words.str.len_chars().sum())

    return _names(sheet, code, [max(sheet.cells.drop(ROW, code).get_columns(), key=worth).name])


def _names(sheet: Sheet, code: str, labels: list[str]) -> dict[str, str]:
    """Each code's name, with the code after it."""
    name = pl.concat_str(labels, separator=", ", ignore_nulls=True)
    pairs = sheet.cells.select(code=code, name=name).drop_nulls().unique(maintain_order=True)
    for twice in pairs.filter(pl.col("code").is_duplicated())["code"][:1]:
        what = Message("the code {code} has two names. Keep one.", code=quoted(twice))
        raise BadInput.at(sheet.place.file, what)
    return {tidy(code): tidy(f"{text} [{code}]") for code, text in pairs.iter_rows()}
