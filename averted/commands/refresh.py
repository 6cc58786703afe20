"""`averted refresh`: the publishers' files to a new edition."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from averted import console
from pipelines.editions.edition import Edition, load
from pipelines.editions.values import COUNTRY
from pipelines.messages.problems import BadInput, Problem
from pipelines.messages.spelling import counted, listed
from pipelines.orchestration.launch import ChecksFailed, materialise
from pipelines.orchestration.refresh_assets import TO_EDITION
from pipelines.orchestration.resources import RefreshResource
from pipelines.reference.catalogue import catalogue
from pipelines.workspace import Workspace
from pipelines.workspace.settings import load_settings


def refresh(
    workspace: Workspace, name: str, folder: Path | None, *, download: bool, accept_jumps: bool
) -> None:
    resource = RefreshResource(
        folder=str(workspace.root),
        edition=name,
        from_folder=str(folder) if folder else None,
        download=download,
        accept_jumps=accept_jumps,
    )
    resource.steps.require_possible()
    try:
        materialise(TO_EDITION, {"refresh": resource}, blocked="")
    except ChecksFailed as failed:
        advice = "no edition was made. Check the files named in these values' sources."
        if list(failed.faults) == ["no_large_jumps"]:
            advice = "no edition was made. If the changes are real, add --accept-jumps."
        problems = [Problem(f"check {check}", fault) for check, fault in failed.faults.items()]
        raise BadInput([*problems, Problem(name, advice)]) from None
    console.result(summary(load(resource.steps.target)))
    current = load_settings(workspace).defaults
    if current != name:
        console.result(
            f"\nThis workspace stays on {current}. `averted diff {current} {name}` shows what would "
            f'change; defaults = "{name}" in averted.toml switches to it.'
        )


def summary(edition: Edition) -> str:
    """What is missing comes first."""
    about = edition.about
    lines = [*_missing(about), *_from_starter(about)]
    own = (
        edition.defaults.filter(level=COUNTRY).select(pl.col("country").n_unique()).collect().item()
    )
    surveys = edition.surveys.collect()
    lines.append(
        f"Made the edition {edition.name} from {counted(len(about['source_files']), 'file')}: defaults for "
        f"{counted(own, 'country', 'countries')}, and {counted(surveys.height, 'survey')} of "
        f"{surveys['country'].n_unique()} of them.\nIt is in {edition.folder}"
    )
    if found := about.get("outliers"):
        lines.append(
            "\nValues that cannot all be true. Check them before you report on these countries:"
        )
        lines += [*(f"  {line}" for line in found), ""]
    lines += [f"Not recognised, so not read: {file}" for file in about["passed_over"]] + about[
        "notes"
    ]
    unmatched = (
        edition.sources["unmatched"].collect().group_by("file", maintain_order=True).agg("name")
    )
    if unmatched.height:
        lines.append(
            "\nNames that match no country, usually regions or provinces "
            "(all are in the warehouse's sources.unmatched):"
        )
        lines += [f"  {file}: {listed(names, most=3)}" for file, names in unmatched.iter_rows()]
    return "\n".join(lines)


def _missing(about: dict[str, Any]) -> Iterator[str]:
    if not about["missing"]:
        return
    yield "Missing sources. Values that no other source gives stay at the starter's, labelled so:"
    for name, reasons in about["missing"].items():
        for series in about.get("lacking", {}).get(name, []):
            yield f"  {name} ({series['gives']}): {series['why']}; save {series['save']}"
        yield from (f"  {name}: could not get {reason}" for reason in reasons)
        if not reasons and "lacking" not in about:
            yield f"  {name} ({catalogue()[name].gives}): not given"
    yield ""


def _from_starter(about: dict[str, Any]) -> Iterator[str]:
    """Parameters that stayed in the same countries share a line."""
    wholly, partly = about["from_starter"], dict[tuple[str, ...], list[str]]()
    for parameter, codes in about.get("countries_from_starter", {}).items():
        if parameter not in wholly:
            partly.setdefault(tuple(codes), []).append(parameter)
    if wholly:
        yield f"Wholly from the starter: {listed(wholly)}."
    if partly:
        yield "From the starter where no file has the country (edition.json lists them all):"
    for codes in sorted(partly, key=len, reverse=True):
        where = counted(len(codes), "country", "countries")
        yield f"  {listed(partly[codes])} for {where}: {listed(codes, most=5)}"
    if wholly or partly:
        yield ""
