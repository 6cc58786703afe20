"""Starts an import: reads its files and its mapping, and finds the saved recipe that fits them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipelines.importing import exports, financial_years, ledger, recipe_files, spellings
from pipelines.importing.applying.apply import apply
from pipelines.importing.cells import Cells
from pipelines.importing.doubts import IGNORE
from pipelines.importing.draft import Draft
from pipelines.importing.edits import changed
from pipelines.importing.exports import Files
from pipelines.importing.fit import Fit, fit
from pipelines.importing.mapping import Decision, MappingFile, read_mapping
from pipelines.importing.proposing import decoys
from pipelines.importing.proposing.label_decisions import IGNORED
from pipelines.importing.proposing.propose import Context
from pipelines.importing.questions import UNDECIDED
from pipelines.importing.recipe import Label, Recipe, Rule
from pipelines.intake.methods import Methods, read_methods
from pipelines.intake.reading import Reading
from pipelines.messages.message import Message, Names
from pipelines.messages.problems import BadInput, Findings
from pipelines.messages.spelling import fold, quoted
from pipelines.reference import countries
from pipelines.tables.files import Dialect
from pipelines.workspace import Workspace
from pipelines.workspace.fingerprint import digest
from pipelines.workspace.settings import load_settings

_OPTIONS = ("organisation", "country", "by_site", "sites_are_areas")
_LASTING = {"place", "segment", "series", "label", "section"}
"""The fields by which an answer's rule may choose, if it is to hold for a later file."""


@dataclass(frozen=True)
class Request:
    """What an import is given."""

    files: Files
    given: Mapping[str, Any] = field(default_factory=dict)
    """The command's options, which outrank the mapping's and the recipe's keys of the same name."""
    mapping: Path | None = None
    answers: Mapping[str, Any] = field(default_factory=dict)
    """To earlier questions, by their ids."""
    recipe: str | None = None
    identity: str | None = None
    """The import that it takes the place of. Otherwise that is the one of the same content."""
    is_pull: bool = False
    """A server's figures are proposed afresh each time, and keep no recipe."""
    folder: Path | None = None
    """Where the files are, for a lookup file beside them."""
    afresh: bool = False
    """Whether to propose a recipe even if a saved one fits."""
    reopened: Recipe | None = None
    """The recipe of the import that it corrects."""


@dataclass
class Import:
    """An import that has been read, and not yet added."""

    workspace: Workspace
    request: Request
    draft: Draft
    mapping_path: Path
    findings: Findings
    recipe_name: str
    recipes: Mapping[str, Recipe]
    """All that the workspace has, whose labels serve as suggestions."""

    @property
    def mapping(self) -> MappingFile:
        return self.draft.context.mapping


def begin(workspace: Workspace, request: Request, *, patient: bool = False) -> Import:
    """Raises BadInput if the files cannot be read at all, or the named recipe does not fit them."""
    path, findings = mapping_path(workspace, request.mapping), Findings()
    where, settings = workspace.label(path), load_settings(workspace)
    mapping = read_mapping(path, where, request.answers).model_copy(
        update={key: value for key, value in request.given.items() if value}
    )
    if mapping.country:
        try:
            countries.require(mapping.country)
        except ValueError as fault:
            raise BadInput.at("--country", str(fault)) from None
    layout, own = mapping.layout, Dialect(settings.encoding, settings.decimal_mark, settings.years)
    dialect = Dialect(layout.encoding or own.encoding, layout.decimal_mark or own.decimal_mark)
    methods = read_methods(Reading(workspace, own, findings))
    cells, left_out = exports.cells_of(request.files, dialect, findings, layout.sheets)
    start = _from_mapping(mapping, left_out)
    if layout.lookup:
        folders = [path.parent, *filter(None, [request.folder])]
        start = changed(start, names=exports.looked_up(layout.lookup, folders, findings, dialect))
    recipes = {} if request.is_pull else recipe_files.read_all(workspace)
    name, saved = _saved_recipe(workspace, request, recipes, start, cells, findings)
    follows = bool(saved and (saved.recipe.confirmed or request.recipe or request.reopened))
    if saved and (request.afresh or (not patient and _has_other_answers(saved.recipe, mapping))):
        follows = False
        if not request.afresh:
            mapping = changed(mapping, answers=saved.recipe.answers | mapping.answers)
            start = changed(
                start,
                labels={
                    k: v
                    for k, v in saved.recipe.labels.items()
                    if v.by != "vocabulary" and saved.recipe.confirmed
                },
            )
            start = _with_mapped_labels(start, mapping, methods)
    elif saved and not follows:
        start = changed(
            start, rules=[*filter(_lasts, saved.recipe.rules)], answers=saved.recipe.answers
        )
    if saved and follows:
        stated = {
            key: getattr(start, key)
            for key in (*_OPTIONS, "measures")
            if key in start.model_fields_set
        }
        if fold(start.organisation or "") == fold(saved.recipe.organisation or ""):
            stated.pop("organisation", None)
        saved.recipe = decoys.with_people(changed(saved.recipe, **stated))
        saved.recipe = (
            saved.recipe if patient else _with_mapped_labels(saved.recipe, mapping, methods)
        )
        if saved.recipe.year_starts > 1 and "year_starts" not in mapping.model_fields_set:
            mapping = changed(
                mapping,
                year_starts=saved.recipe.year_starts,
                year_named_by=saved.recipe.year_named_by,
            )
    entered = ledger.entered(
        Reading(workspace, own, findings, segments=settings.all_segments), methods
    )
    years = financial_years.years_of_import(mapping, settings, entered)
    of_years = {"year_starts": years.starts, "year_named_by": years.named_by}
    mapping = changed(
        mapping, layout=layout.model_copy(update={"decimal_mark": dialect.decimal_mark}), **of_years
    )
    if saved and follows:
        saved.recipe = changed(saved.recipe, **of_years)
        if {*saved.recipe.files} != {*cells.checksums.values()}:
            saved.recipe = spellings.respelt(apply(saved.recipe, cells, settings.all_segments))
    context = Context(mapping, where, methods, settings.all_segments)
    draft = Draft(cells, changed(start, **of_years), context, saved if follows else None, patient)
    return Import(workspace, request, draft, path, findings, name, recipes)


def mapping_path(workspace: Workspace, named: Path | None) -> Path:
    kept = workspace.inputs / "mappings"
    if named is None:
        return kept / "labels.toml"
    if named.suffix.lower() != ".toml":
        raise BadInput.at(named, Message("a mapping file is TOML, and its name ends in .toml."))
    # A bare name that is not in the current folder means one in the workspace's mappings.
    return (named if named.exists() or len(named.parts) > 1 else kept / named).resolve()


def _from_mapping(mapping: MappingFile, sheets_left_out: Sequence[str]) -> Recipe:
    layout, stated = mapping.layout, mapping.model_fields_set
    keys = {
        key: getattr(mapping, key) for key in (*_OPTIONS, "negatives", "measures") if key in stated
    }
    described = (layout.model_dump_json(exclude_unset=True), mapping.countries)
    return Recipe(
        **keys,
        calendar=layout.calendar,
        day_first=layout.day_first,
        blank=layout.blank,
        sheets_left_out=list(sheets_left_out),
        mapping=digest(*described)[:12] if layout.model_fields_set or mapping.countries else "",
    )


def _saved_recipe(
    workspace: Workspace,
    request: Request,
    recipes: Mapping[str, Recipe],
    start: Recipe,
    cells: Cells,
    findings: Findings,
) -> tuple[str, Fit | None]:
    """The name that the import's recipe is kept under, and how the recipe of that name fits."""
    if request.recipe or request.reopened:
        name = recipe_files.path_of(workspace, request.recipe or "export").stem
        recipe = request.reopened or recipes.get(name)
        found = fit(recipe, cells) if recipe else None
        if recipe is None or found or request.afresh:
            return name, found
        what = Message(
            "this recipe does not fit {files}, which lacks most of its headings.",
            files=Names(cells.checksums),
            remedy="Give another name with --recipe, or leave it out.",
        )
        raise BadInput.at(workspace.label(recipe_files.path_of(workspace, name)), what)
    own = {
        name: recipe
        for name, recipe in recipes.items()
        if fold(recipe.organisation or "") == fold(start.organisation or "")
        and start.mapping in ("", recipe.mapping)
        and (recipe.confirmed or start.mapping == recipe.mapping)
    }
    fits = {name: found for name, recipe in own.items() if (found := fit(recipe, cells))}
    # A recipe that nobody has seen is kept only for the very layout that it was proposed for.
    fits = {
        name: found for name, found in fits.items() if found.recipe.confirmed or found.share == 1
    }

    def rank(name: str) -> tuple[object, ...]:
        found, country = fits[name], countries.find(start.country or "")
        is_here = country == countries.find(found.recipe.country or "")
        unused = sum(c.role == "unassigned" for table in found.recipe.tables for c in table.columns)
        return found.recipe.confirmed, found.share, -len(found.differences) - unused, is_here, name

    if fits:
        return max(fits, key=rank), fits[max(fits, key=rank)]
    if confirmed := [name for name, recipe in own.items() if recipe.confirmed]:
        said = Message(
            "no saved recipe ({names}) fits this layout, so a new one is proposed.",
            names=Names(map(quoted, confirmed), "or", 3),
        )
        findings.warn(Names(cells.checksums), said)
    return recipe_files.free_name(workspace, start.organisation), None


def _has_other_answers(recipe: Recipe, mapping: MappingFile) -> bool:
    """Whether the user has since changed an answer that the recipe was proposed with."""
    now = {
        fold(key): [*map(fold, own)] for key, own in mapping.answers.items() if own != [UNDECIDED]
    }
    had = {fold(key): [*map(fold, own)] for key, own in recipe.answers.items()}
    return any(now.get(key, own if recipe.confirmed else None) != own for key, own in had.items())


def _lasts(rule: Rule) -> bool:
    is_general = rule.action in ("cumulative", "once") or bool(rule.where.keys() & _LASTING)
    return rule.by == "answer" and is_general and not rule.this_file and rule.action != "set"


def label_of(decision: Decision, methods: Methods, where: str) -> Label:
    if decision.method.lower() == IGNORE:
        return Label(left_out=IGNORED, by="mapping")
    try:
        method = methods.require(decision.method)
    except ValueError as fault:
        raise BadInput.at(where, str(fault)) from None
    times = decision.multiplier if "multiplier" in decision.model_fields_set else None
    return Label(method=method, multiplier=times, by="mapping")


def _with_mapped_labels(recipe: Recipe, mapping: MappingFile, methods: Methods) -> Recipe:
    """A label that the mapping file names is as it says now, unless the user settled it on her sheet."""
    stated = {fold(key): own for key, own in mapping.labels.items() if own.method != UNDECIDED}
    revised = {
        text: label_of(stated[fold(text)], methods, f"the mapping, key labels.{quoted(text)}")
        for text, label in recipe.labels.items()
        if fold(text) and fold(text) in stated and label.by != "user"
    }
    return changed(recipe, labels=recipe.labels | revised)
