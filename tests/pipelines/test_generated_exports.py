"""Exports that mix services with decoys give the right total or a question, and never another number."""

import random
import shutil
from collections import Counter
from itertools import product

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


def laid_out(chance, figures):
    """The same figures, by year, month, site and method, as a person might set them out."""
    years, months, sites, methods = (list(dict.fromkeys(key)) for key in zip(*figures, strict=True))

    def sums(*wanted):
        own = {key: n for key, n in figures.items() if {*wanted} <= {*key}}
        return [sum(n for key, n in own.items() if key[3] == method) for method in methods]

    def table(year):
        header = [["Facility", "Month", *methods]]
        is_once = chance.random() < 0.5
        return header + [
            ["" if is_once and month != months[0] else site, month, *sums(year, month, site)]
            for site in sites
            for month in months
        ]

    def compact():
        yield ["Row Labels", *methods]
        for year in years:
            yield [year, *sums(year)]
            yield from ([month, *sums(year, month)] for month in months)
        yield ["Grand Total", *sums()]

    stacked = [row for year in years for row in [[f"Services in {year}"], *table(year), []]]
    titled = [[[year] + [""] * (len(methods) + 1), *table(year)] for year in years]
    across = [[cell for row in rows for cell in [*row, ""]] for rows in zip(*titled, strict=True)]
    spans = [(year, month) for year in years for month in months]
    joined = [["Facility", *(f"{m} {y} {method}" for y, m in spans for method in methods)]] + [
        [site, *(n for y, m in spans for n in sums(y, m, site))] for site in sites
    ]
    rows = chance.choice([stacked, across, joined, list(compact())])
    return "\n".join(",".join(map(str, row)) for row in rows)


@given(st.integers())
def test_every_layout_gives_each_year_its_own_total(tmp_path_factory, seed):
    (folder := tmp_path_factory.mktemp("laid")).joinpath("inputs").mkdir()
    chance, names = random.Random(seed), {"Jadelle": J, "Depo-Provera": D, "Microgynon": PILL}
    keys = product(
        range(2022, chance.randint(2024, 2025)),
        ["Jan", "Feb"],
        ["Hill Clinic", "Lake Clinic"][: chance.randint(1, 2)],
        chance.sample(list(names), chance.randint(1, 3)),
    )
    figures = {key: chance.randint(1, 900) for key in keys}
    truth = Counter()
    for (year, _, _, name), number in figures.items():
        truth[names[name]] += number * (year == 2023)
    export = laid_out(chance, figures)
    assert outcome(averted.open(folder), export, year=2023) == (truth, []), export
    shutil.rmtree(folder)
