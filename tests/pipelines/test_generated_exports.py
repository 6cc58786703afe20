"""Exports that mix services with decoys give the right total or a question, and never another number."""

import random
import shutil

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

import averted
from tests.importing import PILL, D, J, outcome

SERVICES = {
    J: ["Jadelle inserted", "Pose de Jadelle", "Implant Jadelle"],
    D: ["DMPA doses given", "Inyectable trimestral", "Suntik 3 bulan"],
    PILL: ["Microgynon cycles dispensed", "COCs distributed"],
    "male_condom": ["Male condoms distributed", "Condones masculinos entregados"],
}
DECOYS = ["{} removed", "{} closing balance", "{} target", "{}, of which postpartum", "{} Lagerbestand", "Bedarf {}", "{} zilizobaki", "{} last year"]  # fmt: skip


def generated(chance):
    """An export and its true totals. Each figure's parts are drawn first, and the rest follow."""
    sites = [f"Site {letter}" for letter in "ABCDE"[: chance.randint(1, 5)]]
    periods = [f"2023-{month:02}" for month in range(1, chance.randint(2, 7))]
    figures, truth = {}, {}
    for method in chance.sample(list(SERVICES), chance.randint(1, 4)):
        label, split = (
            chance.choice(SERVICES[method]),
            chance.choice(["whole", "ages", "both", "early whole"]),
        )
        decoys = [decoy.format(label) for decoy in DECOYS if chance.random() < 0.08]
        for site in sites:
            for period in periods:
                young, old = chance.randint(1, 400), chance.randint(1, 900)
                truth[method] = truth.get(method, 0) + young + old
                own = dict.fromkeys(decoys, chance.randint(0, young))
                if split != "ages":
                    own[label] = young + old
                if split != "whole" and (split != "early whole" or period != periods[0]):
                    own |= {f"{label}, 15-19 years": young, f"{label}, 20+": old}
                figures |= {(site, period, name): number for name, number in own.items()}
    rows = pl.DataFrame(
        [(*key, n) for key, n in figures.items()],
        ["Facility", "Period", "Data", "Value"],
        orient="row",
    )
    for column, name in (
        ("Facility", chance.choice(["Total", "Kenya", "Upper Rift"])),
        ("Period", "2023"),
    ):
        if chance.random() < 0.3 and rows[column].n_unique() > 1:
            sums = rows.group_by(pl.exclude(column, "Value"), maintain_order=True).agg(
                pl.sum("Value")
            )
            rows = pl.concat([rows, sums.with_columns(pl.lit(name).alias(column))], how="diagonal")
    return (
        rows.pivot("Data", values="Value") if chance.random() < 0.5 else rows
    ).write_csv(), truth


@given(st.integers())
def test_a_generated_export_gives_its_total_or_a_question(tmp_path_factory, seed):
    (folder := tmp_path_factory.mktemp("generated")).joinpath("inputs").mkdir()
    export, truth = generated(random.Random(seed))
    found, asked = outcome(averted.open(folder), export)
    assert found == truth or asked, export
    shutil.rmtree(folder)
