"""Prints the tables of docs/validation.md.

Those of the defaults need a folder with the publishers' files in sources/ and other models' results
in yardsticks/. Give it as the argument; the default is ../shared.
"""

import sys
import tempfile
from pathlib import Path

import polars as pl

from benchmarks import defaults
from engine.model import estimate
from pipelines.case.inputs import Inputs, read_inputs
from pipelines.editions.edition import derive_starter
from pipelines.refresh import Refresh
from pipelines.sources.collection import READERS
from pipelines.workspace import Workspace

EXAMPLES = Path(__file__).parent.parent / "tests" / "examples"
_RUN_OUTPUTS = {
    "cyp": "cyps",
    "pregnancies_averted": "unintended_pregnancies_averted",
    "maternal_deaths_averted": "maternal_deaths_averted",
    "child_deaths_averted": "child_deaths_averted",
    "dalys_averted": "total_dalys_averted",
    "costs_saved": "direct_costs_saved_usd",
    "cost_per_maternal_death": "published_cost_per_maternal_death",
    "cost_per_child_death": "published_cost_per_child_death",
    "cost_per_daly": "published_cost_per_daly",
}
_FAMPLAN_OUTPUTS = (
    "total_fecundity",
    "pregnancies",
    "unintended_pregnancies",
    "births",
    "miscarriages",
    "stillbirths",
    "abortions",
)
_FAMPLAN = """
model = "famplan"
country = "{country}"
first_year = 2015
last_year = 2015
total_fertility = {total_fertility}
married_share = {married_share}
postpartum_insusceptibility = {postpartum_insusceptibility}
childless_share = {childless_share}
unmet_need = {unmet_need}
stillbirth_rate = {stillbirths}
abortion_share = {abortion_share}
failure_rates = {{ any = {failure_rate} }}
prevalence = {{ 2015 = {{ any = {prevalence} }} }}
"""


def _read(files: dict[str, str]) -> Inputs:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text, encoding="utf-8")
        return read_inputs(Workspace(Path(folder)))


def _show(headings: list[str], rows: list[list[str]]) -> None:
    for cells in (headings, ["---", *["---:"] * (len(headings) - 1)], *rows):
        print("| " + " | ".join(cells) + " |")
    print()


def _pair(ours: float, theirs: float) -> str:
    return " / ".join(f"{n:,.{0 if n >= 100 else 1}f}" for n in (ours, theirs))


def published_runs() -> None:
    runs = pl.read_csv(EXAMPLES / "published_runs_eva2021.csv").to_dicts()
    lines = [
        f"{r['scenario']},{r['country']},{2021 if 'scale' in r['scenario'] else 2017},iud_10yr,{r['ppiud_inserted']}"
        for r in runs
    ]
    services = "\n".join(["organisation,country,year,method,quantity", *lines])
    case = _read({"inputs/services/s.csv": services, "averted.toml": "price_year = 2018"}).case
    results = estimate(case)["lifespan_results"].to_dicts()
    cells = []
    for run in runs:
        code = {"Bangladesh": "BGD", "Tanzania": "TZA"}[run["country"]]
        (ours,) = (
            r for r in results if (r["organisation"], r["country"]) == (run["scenario"], code)
        )
        for name in ("maternal_death", "child_death", "daly"):
            ours[f"cost_per_{name}"] = run["programme_cost_usd"] / ours[f"{name}s_averted"]
        cells.append([_pair(ours[name], run[theirs]) for name, theirs in _RUN_OUTPUTS.items()])
    headings = ["Ours / published", *(f"{run['country']}, {run['scenario']}" for run in runs)]
    _show(headings, [list(row) for row in zip(_RUN_OUTPUTS, *cells, strict=True)])


def guide() -> None:
    files = {f"inputs/scenarios/{f.name}": f.read_text() for f in EXAMPLES.glob("scenarios/guide*")}
    scenarios, rows = _read(files).scenarios, []
    for name, method, indicator, year, published in pl.read_csv(
        EXAMPLES / "guide_results.csv"
    ).rows():
        ours = scenarios[name].plan.figures.filter(method=method, indicator=indicator, year=year)
        about = f"{name.removeprefix('guide_').title()}, {year}: {method} {indicator}"
        rows.append([about, f"{published:,}", f"{ours['value'].item():,.1f}"])
    _show(["Figure", "Guide", "Ours"], rows)


def famplan() -> None:
    """The share aborted is the one that gives the table's abortion rate."""
    table, files = pl.read_csv(EXAMPLES / "famplan_table_2.csv").to_dicts(), {}
    for row in table:
        use, failure = row["modern"] + row["traditional"], 1 - row["effectiveness"]
        unintended = 10 * row["married_share"] * (use * failure + 0.31 * row["unmet_need"])
        files[f"inputs/scenarios/{row['country']}.toml"] = _FAMPLAN.format_map(
            row
            | {
                "prevalence": use,
                "failure_rate": failure,
                "abortion_share": min(1.0, row["abortions_per_1000_women"] / unintended),
                "stillbirths": 1000 * row["stillbirth_rate"] / (1000 + row["stillbirth_rate"]),
            }
        )
    plans = _read(files).scenarios
    rows = [
        [
            name,
            *(
                _pair(float(f"{plans[r['country']].plan.series(name)[0]:.3g}"), r[name])
                for r in table
            ),
        ]
        for name in _FAMPLAN_OUTPUTS
    ]
    _show(["Ours / Table 2", *(row["country"] for row in table)], rows)


def of_defaults(shared: Path) -> None:
    if not (shared / "sources").is_dir():
        print(f"{shared / 'sources'} is absent, so the defaults are not tested.\n")
        return
    with tempfile.TemporaryDirectory() as folder:
        refresh = Refresh(Workspace(Path(folder)), "full", shared / "sources", download=False)
        refresh.gather()
        for source in sorted(READERS, key=lambda name: len(READERS[name].needs)):
            refresh.read(source)
        refresh.derive()
        for table in defaults.tables(derive_starter(), refresh.publish(), shared / "yardsticks"):
            _show(*table)


if __name__ == "__main__":
    published_runs()
    of_defaults(Path(sys.argv[1]) if sys.argv[1:] else EXAMPLES.parents[2] / "shared")
    guide()
    famplan()
