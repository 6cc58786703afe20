"""Opens any input file as sheets of text, going by its content and not its name."""

import gzip
import io
import zlib
from dataclasses import dataclass
from pathlib import Path

from pipelines.messages.problems import BadInput, Findings, Place
from pipelines.tables import limits
from pipelines.tables.delimited import read_delimited
from pipelines.tables.encodings import to_utf8
from pipelines.tables.sheet import Sheet
from pipelines.tables.workbooks import OLE, ZIP, read_workbook
from reports.years import CALENDAR, Years

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")
GZIP = b"\x1f\x8b"


@dataclass(frozen=True)
class Dialect:
    """What a user can state when their files leave it open."""

    encoding: str | None = None
    decimal_mark: str | None = None
    years: Years = CALENDAR


def read_bytes(path: Path, label: str) -> bytes:
    try:
        limits.require(label, path.stat().st_size, limits.FILE_BYTES, "bytes")
        content = path.read_bytes()
    except OSError as error:
        raise BadInput.at(
            label, f"it cannot be opened ({error.strerror}). Check the name and the permissions."
        ) from None
    return unpacked(content, label)


def unpacked(content: bytes, label: str) -> bytes:
    """A gzip archive's content, and any other as it is."""
    if content.startswith(GZIP):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise BadInput.at(label, "the archive is damaged or cut off. Fetch it again.") from None
        limits.require(label, len(content), limits.FILE_BYTES, "bytes or more when unpacked")
    return content


def parse_sheets(content: bytes, label: str, findings: Findings, dialect: Dialect) -> list[Sheet]:
    if content.startswith((ZIP, OLE)):
        return read_workbook(content, label, findings)
    utf8 = to_utf8(content, Place(label), findings, dialect.encoding)
    if utf8[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<table")):
        raise BadInput.at(label, "this is a web page, not a table. Save it as CSV or xlsx.")
    return [read_delimited(utf8, Place(label))]


def read_sheets(path: Path, label: str, findings: Findings, dialect: Dialect) -> list[Sheet]:
    return parse_sheets(read_bytes(path, label), label, findings, dialect)
