"""The assets of a refresh, from the publishers' files to a new edition."""

from collections.abc import Iterator

import dagster as dg

from pipelines.comparing.describing import describe
from pipelines.editions.edition import load
from pipelines.messages import progress
from pipelines.orchestration.resources import RefreshResource
from pipelines.orchestration.run_assets import verdict
from pipelines.reference.catalogue import catalogue
from pipelines.refresh import CHECKS
from pipelines.sources.collection import READERS
from pipelines.workspace import storage


@dg.asset(group_name="refresh")
def source_files(refresh: RefreshResource) -> dg.MaterializeResult:
    """The publishers' files, downloaded or saved by hand, each recognised by its content."""
    progress.note("Gathering the sources")
    found = refresh.steps.gather()
    progress.note("Reading the sources")
    return dg.MaterializeResult(metadata={"files": len(found.files)})


def _reader_asset(name: str) -> dg.AssetsDefinition:
    source = catalogue()[name]

    @dg.asset(
        key=["sources", name],
        group_name="refresh",
        kinds={"polars"},
        deps=[source_files, *(dg.AssetKey(["sources", other]) for other in READERS[name].needs)],
        description=f"{source.citation}. Licence: {source.licence}.",
    )
    def read(refresh: RefreshResource) -> dg.MaterializeResult:
        return dg.MaterializeResult(metadata={"rows": refresh.steps.read(name)})

    return read


readers = [_reader_asset(name) for name in READERS]


@dg.asset(group_name="refresh", kinds={"polars"}, deps=readers)
def draft_edition(refresh: RefreshResource) -> None:
    """Every country's defaults, each with its source, year and level."""
    progress.note("Deriving the defaults")
    refresh.steps.derive()


@dg.multi_asset_check(
    specs=[dg.AssetCheckSpec(name, asset=draft_edition, blocking=True) for name in CHECKS]
)
def draft_edition_checks(refresh: RefreshResource) -> Iterator[dg.AssetCheckResult]:
    for name, faults in refresh.steps.faults().items():
        yield verdict(name, faults)


@dg.asset_check(asset=draft_edition)
def values_agree(refresh: RefreshResource) -> dg.AssetCheckResult:
    """What a country's values imply together has been seen in some population."""
    return verdict("values_agree", refresh.steps.outliers(), dg.AssetCheckSeverity.WARN)


@dg.asset(group_name="refresh", deps=[draft_edition])
def new_edition(refresh: RefreshResource) -> dg.MaterializeResult:
    """The edition, in its folder. The workspace stays on the one in its settings."""
    return dg.MaterializeResult(metadata={"name": refresh.steps.publish().name})


@dg.asset(group_name="refresh", deps=[new_edition])
def edition_diff(refresh: RefreshResource) -> dg.MaterializeResult:
    """What switching to the new edition would change, as a text file beside it."""
    steps, lines = refresh.steps, list[str]()
    describe(steps.workspace, steps.previous(), load(steps.target), lines.append)
    path = steps.workspace.editions / f"{steps.name}-diff.txt"
    storage.write_text(path, "\n".join(lines) + "\n")
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(path)})


TO_EDITION = [
    source_files,
    *readers,
    draft_edition,
    draft_edition_checks,
    values_agree,
    new_edition,
]
