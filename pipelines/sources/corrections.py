"""Puts World Population Prospects' files together: one revision, under its corrections."""

import re
from collections.abc import Callable

import polars as pl

from pipelines.messages.problems import BadInput
from pipelines.messages.spelling import listed
from pipelines.sources.reader import Context, set_aside

CORRECTED_AT_MOST = 10
"""A saved file with no more countries than this, beside one with more, is a correction."""
SAME_WITHIN = 1e-3
"""A spreadsheet may round the figures of a file that it saves."""
SUMMED = "summed"
"""A column that marks figures added up from single ages. The UN's own groups come first."""
_RANK = ["corrects", "saved", "as_published"]


def is_correction(file: str) -> bool:
    return bool(re.search("update|correction|overlay", file.rpartition("/")[2], re.IGNORECASE))


def with_corrections(*key: str) -> Callable[[list[pl.DataFrame], Context], pl.DataFrame]:
    """Corrections lie over saved files, and those over downloads. Equals must not disagree."""

    def combine(parts: list[pl.DataFrame], context: Context) -> pl.DataFrame:
        columns = [name for name in parts[0].columns if name != SUMMED]
        figures = [name for name in columns if name not in (*key, "file")]
        rows = _ranked(parts, context)
        _require_agreement(rows, list(key), figures)
        rows = _of_one_revision(rows, context)
        rows = _without_differing_downloads(rows, list(key), figures, context)
        is_overlaid = not rows["corrects"].all()
        rows = rows.sort(*_RANK, "file").unique(key, keep="last")
        if is_overlaid:
            corrected = rows.filter("corrects").group_by("file").agg(pl.col("country").unique())
            context.notes += [
                f"{file} corrects {listed(sorted(countries), most=10)}."
                for file, countries in corrected.sort("file").iter_rows()
            ]
        if "age" in key:
            _require_every_age(rows)
        return rows.select(columns)

    return combine


def _ranked(parts: list[pl.DataFrame], context: Context) -> pl.DataFrame:
    saved = [part for part in parts if part["file"][0] not in context.downloads]
    widest = max((part["country"].unique().to_list() for part in saved), key=len, default=[])
    few = pl.col("country").n_unique() <= min(CORRECTED_AT_MOST, len(widest) - 1)
    amends = few & context.is_saved & pl.col("country").is_in(widest)
    return pl.concat(
        part.with_columns(
            corrects=amends | is_correction(part["file"][0]),
            saved=context.is_saved,
            as_published=~pl.col(SUMMED) if SUMMED in part.columns else True,
            revision=pl.lit(_revision(part["file"][0]), pl.String),
        )
        for part in parts
    )


def _revision(file: str) -> str | None:
    """Only its name tells a file's revision."""
    found = re.search(r"WPP[ _-]?(\d{4})", file.rpartition("/")[2], re.IGNORECASE)
    return found[1] if found else None


def _of_one_revision(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """For each country, the revision of its main file: a saved one first, then the newest."""
    chosen = (
        rows.select("country", "corrects", "saved", chosen="revision")
        .drop_nulls("chosen")
        .unique()
        .sort(~pl.col("corrects"), "saved", "chosen")
        .unique("country", keep="last")
    )
    rows = rows.join(chosen.select("country", "chosen"), on="country", how="left")
    other = (pl.col("revision") != pl.col("chosen")).fill_null(False)
    return _without(rows, other, "for another revision's file", context)


def _without_differing_downloads(
    rows: pl.DataFrame, key: list[str], figures: list[str], context: Context
) -> pl.DataFrame:
    """A download may add years to a saved file, unless the years in both show two editions."""
    main = rows.filter(~pl.col("corrects"))
    both = main.filter("saved").join(main.filter(~pl.col("saved")), on=key)
    differing = both.filter(
        pl.any_horizontal(
            ~pl.col(name).is_close(pl.col(f"{name}_right"), rel_tol=SAME_WITHIN) for name in figures
        )
    )["country"].unique()
    unwanted = pl.col("country").is_in(differing.implode()) & ~pl.col("saved") & ~pl.col("corrects")
    return _without(rows, unwanted, "for a saved file with other figures", context)


def _without(rows: pl.DataFrame, unwanted: pl.Expr, why: str, context: Context) -> pl.DataFrame:
    for (file,), lost in rows.filter(unwanted).sort("file").group_by("file", maintain_order=True):
        context.notes.append(set_aside(str(file), lost, why))
    return rows.filter(~unwanted)


def _require_agreement(rows: pl.DataFrame, key: list[str], figures: list[str]) -> None:
    distinct = rows.unique([*_RANK, *key, *figures])
    clashes = distinct.filter(pl.len().over(*_RANK, *key) > 1).sort(key)
    if clashes.height:
        raise BadInput.at(
            listed(sorted(set(clashes["file"]))),
            f"there are different figures for {clashes['country'][0]} in {clashes['year'][0]}. "
            "Keep the files of one revision, under the UN's names; a correction needs Update in "
            "its name.",
        )


def _require_every_age(rows: pl.DataFrame) -> None:
    ages = rows.group_by("country", "year").agg(pl.first("file"), pl.len())
    short = ages.filter(pl.col("len") < pl.col("len").max())
    if short.height:
        country, year, file, _ = short.sort("country", "year").row(0)
        raise BadInput.at(
            file,
            f"{country} lacks age groups in {year}, so the file is cut off. Download it again.",
        )
