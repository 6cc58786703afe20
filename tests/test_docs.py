import doctest
import re
import tomllib
from typing import get_args

import pytest

from docs.generate import DOCS, filled
from pipelines.importing import recipe
from pipelines.importing.mapping import MappingFile
from pipelines.workspace.settings import Settings
from tests.kit import ROOT

PAGES = [ROOT / "README.md", ROOT / "raw_data" / "README.md", *sorted(DOCS.glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    assert filled(text) == text, "run make docs"
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub("[.,]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("query", blocks("sql.md", "sql"), ids=lambda query: query[3:40])
def test_each_query_answers_on_the_demo(demo, query):
    done = demo.do("query", "--format", "csv", f"\n{query}")
    assert done.code == 0, done.err
    assert len(done.out.splitlines()) > 1


def test_each_scenario_runs(place):
    for number, text in enumerate(blocks("planning.md", "toml")):
        place.write(f"inputs/scenarios/{number}.toml", text)
    scenarios = place.read().scenarios.values()
    assert [scenario.plan.figures["value"].null_count() for scenario in scenarios] == [0] * 5


def test_settings_and_mappings_are_valid_and_all_described():
    for page in ("reports.md", "defaults.md", "inputs.md", "scheduling.md"):
        for text in blocks(page, "toml"):
            Settings.model_validate(tomllib.loads(text))
    for text in blocks("mappings.md", "toml"):
        MappingFile.model_validate(tomllib.loads(text))
    for file in (DOCS / "mappings").iterdir():
        assert file.read_text(encoding="utf-8") in blocks("mappings.md", "toml")
    inputs = (DOCS / "inputs.md").read_text(encoding="utf-8")
    assert [key for key in Settings.model_fields if not re.search(rf"`\[?{key}\]?`", inputs)] == []


def test_the_recipe_is_valid_and_every_key_role_and_field_is_described():
    page = (DOCS / "recipes.md").read_text(encoding="utf-8")
    recipe.Recipe.model_validate(tomllib.loads(blocks("recipes.md", "toml")[0]))
    models = (recipe.Recipe, recipe.Table, recipe.Column, recipe.Section, recipe.Label, recipe.Rule)
    names = [key for model in models for key in model.model_fields]
    names += [*get_args(recipe.Role), *recipe.FIELDS]
    assert [name for name in names if f"`{name}`" not in page] == []


def test_the_own_methods_example_is_read(place):
    place.write("inputs/methods.csv", blocks("inputs.md", "csv")[0])
    place.serve("A,KEN,2020,Implant,1", "A,KEN,2020,Long implant,1", "A,KEN,2020,Weekly pill,1")
    assert set(place.read().case.services["method"]) == {
        "implant_5yr",
        "long_implant",
        "weekly_pill",
    }


def test_the_librarys_examples_give_what_they_say(demo, tmp_path, monkeypatch):
    demo.copy_to(tmp_path / "averted-demo")
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks("library.md", "pycon")), {}, "library.md", None, 0
    )
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert (failed, tried > 20) == (0, True)
