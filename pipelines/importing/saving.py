"""From an applied recipe to the workspace: yearly services, their detail, and the import's record."""

import re
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from engine.case import PROGRAMME
from pipelines.importing import (
    account,
    confirming,
    detail,
    exports,
    financial_years,
    imports,
    ledger,
    plausibility,
    recipe_files,
    reporting_rates,
    yearly,
)
from pipelines.importing.applying.apply import IS_COUNTED, Applied
from pipelines.importing.edits import changed
from pipelines.importing.opening import Import
from pipelines.intake import import_trails
from pipelines.intake.reading import Reading
from pipelines.intake.services import SERVICE_KEY
from pipelines.messages.message import Message, Names
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import fold, quoted
from pipelines.tables.files import Dialect
from pipelines.tables.sheet import each
from pipelines.workspace import storage
from pipelines.workspace.fingerprint import digest
from pipelines.workspace.settings import load_settings, record
from reports.years import Years


@dataclass
class Addition:
    """What an import would add to its workspace. Nothing is written until `write`."""

    source: Import
    applied: Applied
    is_confirmed: bool

    def __post_init__(self) -> None:
        """Raises BadInput if the services cannot join the workspace's."""
        source, recipe, context = self.source, self.applied.recipe, self.source.draft.context
        self.settings, self.findings = load_settings(source.workspace), Findings()
        dialect = Dialect(self.settings.encoding, self.settings.decimal_mark, self.settings.years)
        self.entered = ledger.entered(
            Reading(source.workspace, dialect, self.findings, segments=tuple(context.segments)),
            context.methods,
        )
        stated = changed(
            context.mapping, year_starts=recipe.year_starts, year_named_by=recipe.year_named_by
        )
        self.years: Years = financial_years.years_of_import(stated, self.settings, self.entered)
        self.reading = Reading(
            source.workspace,
            Dialect(dialect.encoding, dialect.decimal_mark, self.years),
            self.findings,
        )
        named = [name for rule in recipe.rules for name in rule.where.get("method", []) if name]
        for method in {*self.applied.counted["method"].unique(), *named} - {
            *context.methods.defined
        }:
            what = Message(
                "{method} is not a known method.",
                method=quoted(method),
                remedy="docs/inputs.md lists them.",
            )
            raise BadInput.at(f"the recipe {quoted(source.recipe_name)}", what)
        levels = [
            n
            for n, t in enumerate(recipe.tables)
            if any(re.fullmatch(r"orgunitlevel\d", c.heading) for c in t.columns)
        ]
        self.figures = self.applied.figures.with_columns(
            import_id=pl.col("file").replace_strict(self.ids, return_dtype=pl.String),
            levels=pl.col("table").is_in(levels),
        )
        if self.is_confirmed:
            # "ALPHA HC" would otherwise be one more organisation beside "Alpha HC".
            spelt = {fold(name): name for name in self.entered["organisation"].unique().sort()}
            spelt_here = {*self.entered["organisation"].unique()}
            names = self.figures["organisation"]
            own = each(
                names, lambda name: name if name in spelt_here else spelt.get(fold(name), name)
            )
            self.figures = self.figures.with_columns(organisation=own)
        self.counted = self.figures.filter(IS_COUNTED)
        self.unusual = yearly.outliers(self.counted)
        self.services = yearly.yearly_services(self.counted, self.unusual)

    @cached_property
    def ids(self) -> dict[str, str]:
        """Each file's import. A confirmed one for another programme stands beside the first."""
        request, layout = self.source.request, self.source.mapping.layout
        programmes, found = self.applied.counted.select(PROGRAMME).unique().sort(PROGRAMME), {}
        for name, content in request.files.items():
            own = request.identity if len(request.files) == 1 else None
            own = own or exports.import_id(content, layout)
            earlier = self.entered.filter(import_id=own)
            is_another = earlier.height and earlier.join(programmes, on=PROGRAMME).is_empty()
            if is_another and self.is_confirmed and not (request.identity or request.reopened):
                own = "id-" + digest(own, programmes.rows())[:12]
            found[name] = own
        return found

    @cached_property
    def located(self) -> pl.DataFrame:
        names, recipe = self.settings.all_segments, self.applied.recipe
        return detail.located(self.counted, names, are_areas=recipe.sites_are_areas)

    @cached_property
    def detail(self) -> pl.DataFrame:
        return detail.services(self.located, self.settings.all_segments)

    @cached_property
    def merger(self) -> ledger.Merger:
        return ledger.Merger(
            self.reading,
            self.source.draft.context.methods,
            self.services,
            self.detail,
            self.entered,
        )

    @cached_property
    def rates(self) -> pl.DataFrame:
        names, are_areas = self.settings.all_segments, self.applied.recipe.sites_are_areas
        return reporting_rates.of_export(
            self.figures, self.counted, names, self.findings, are_areas=are_areas
        )

    def remarks(self) -> list[str]:
        divided = [n for n in ("period", *self.settings.all_segments) if n in self.detail.columns]
        if self.rates is not None and divided:
            said = Message("each figure keeps its {names}.", names=Names(divided))
            self.findings.remark(self.counted["file"][0], said)
        return list(dict.fromkeys(self.findings.remarks))

    def warnings(self, rows: pl.DataFrame) -> list[str]:
        """`rows` are the workspace's imported services, with these among them."""
        everything, counted = ledger.with_months(rows), self.counted
        return [
            *plausibility.too_many_users(self.services, self.years),
            *account.losses(self.figures),
            *account.fractions(counted),
            *plausibility.few_condoms(counted),
            *account.warnings(self.figures, self.unusual, self.services, everything, self.years),
            *plausibility.jumps(
                everything.join(self.services, on=SERVICE_KEY, how="semi"), self.entered, self.years
            ),
        ]

    def write(self, merged: ledger.Merged) -> None:
        """All of the files change, or none does."""
        source, workspace = self.source, self.source.workspace
        recipe = changed(confirming.as_seen(self.applied), confirmed=self.is_confirmed, name="")
        is_pull = source.request.is_pull
        parts = {
            "": account.trail(self.figures, recipe),
            import_trails.DETAIL: self.detail,
            import_trails.RATES: self.rates,
            import_trails.AREAS: detail.parents(self.located),
        }
        present = {*(merged.rows if merged.changed else self.entered)["import_id"]} & {
            *self.ids.values()
        }
        with storage.together(workspace.root, workspace.work):
            if keys := financial_years.to_record(self.years, self.settings):
                record(workspace, keys)
                said = Message(
                    "year_starts = {month} was added.",
                    month=str(self.years.starts),
                    remedy=f"This workspace now has {self.years}.",
                )
                self.findings.remark("averted.toml", said)
            for import_id in present:
                for part, rows in parts.items():
                    import_trails.write(
                        workspace, import_id, rows.filter(import_id=import_id), part
                    )
                if not is_pull:
                    imports.keep(
                        workspace, import_id, source.recipe_name, recipe, source.request.files
                    )
            if not is_pull:
                # Correcting an earlier import forgets no label that a later one settled.
                saved = source.recipes.get(source.recipe_name) if source.request.reopened else None
                recipe = changed(recipe, labels=saved.labels | recipe.labels) if saved else recipe
                recipe_files.write(recipe_files.path_of(workspace, source.recipe_name), recipe)
            if merged.changed:
                merged.write(self.reading)
