import json

import polars as pl
import pytest
from pytest import approx

from engine.model import estimate
from pipelines.case.inputs import read_inputs
from pipelines.comparing.effects import HEADLINES, effects
from pipelines.editions import comparison
from pipelines.editions.edition import load
from pipelines.reference.countries import countries
from tests import publishers
from tests.kit import Place, needs_shared, override


@pytest.fixture(scope="session")
def small(once, starter):
    """A workspace with the edition "next", which changes Kenya's MMR alone."""

    def build(folder):
        place = Place.create(folder, starter)
        place.write("saved/anything.txt", publishers.who_json())
        place.write("saved/other.csv", "a,b\n1,2\n")
        done = place.do("refresh", "--edition", "next", "--from", folder / "saved")
        assert done.code == 0, done.err
        place.write("refresh.log", done.out)
        place.serve("A,KEN,2023,pill,130000")

    return Place(once("small", build))


def test_missing_sources_come_first_and_are_labelled(small):
    summary = (small.root / "refresh.log").read_text(encoding="utf-8")
    assert summary.startswith("Missing sources")
    assert "Not recognised, so not read: other.csv" in summary
    rows = load(small.editions / "next").defaults.filter(year=2023, parameter="mmr").collect()
    kenya, uganda = (rows.filter(country=code).row(0, named=True) for code in ("KEN", "UGA"))
    assert (kenya["value"], kenya["source"][:3]) == (350, "WHO")
    assert uganda["source"].startswith("Starter edition")


@pytest.mark.slow
def test_a_workspace_stays_on_its_edition_and_can_share_anothers(small, place):
    def mmr(workspace):
        return workspace.read().case.rules.filter(parameter="mmr", year=2023)["value"].item()

    assert mmr(small) == 379
    place.serve("A,KEN,2023,pill,1")
    place.write("averted.toml", f"defaults = {json.dumps(str(small.editions / 'next'))}")
    place.run()
    assert (
        place.value("SELECT value FROM assumptions WHERE parameter = 'mmr' AND year = 2023") == 350
    )
    assert place.sql(
        "SELECT edition, (SELECT count(*) FROM sources.who), (SELECT file FROM sources.files) FROM run_info"
    ) == [("next", 2, "anything.txt")]


@pytest.mark.parametrize("name", ["next", "starter", "../up", ""])
def test_an_edition_is_never_overwritten_or_misplaced(small, name):
    assert small.do("refresh", "--edition", name, "--from", small.root / "saved").code == 2


@pytest.mark.parametrize(("file", "change", "words"), [
    ("defaults.parquet", lambda content: content[:-1] + b"x", "damaged"),
    ("edition.json", lambda content: content[:50], "damaged"),
    ("edition.json", lambda content: content.replace(b'"format_version": 1', b'"format_version": 9'), "newer release"),
])  # fmt: skip
def test_a_changed_edition_is_refused(small, tmp_path, file, change, words):
    place = small.copy_to(tmp_path / "copy")
    place.write("averted.toml", 'defaults = "next"')
    path = place.editions / "next" / file
    path.write_bytes(change(path.read_bytes()))
    assert words in place.problems()[0]


@pytest.mark.slow
def test_a_jump_blocks_the_edition_until_it_is_accepted(place):
    place.write("saved/mmr.json", publishers.who_json(values=((2018, 4000), (2023, 3500))))
    command = ("refresh", "--edition", "odd", "--from", place.root / "saved")
    done = place.do(*command)
    assert (done.code, "mmr: KEN from" in done.err, "--accept-jumps" in done.err) == (2, True, True)
    assert not place.editions.exists()
    assert place.do(*command, "--accept-jumps").code == 0


def test_units_off_by_a_thousand_are_caught(starter):
    def scaled(rows):
        return starter.defaults.with_columns(
            value=pl.when(rows).then(pl.col("value") / 1000).otherwise("value")
        )

    births = pl.col("parameter") == "births"
    assert comparison.wrong_units(starter.defaults, starter.defaults) == []
    assert "0.001 times" in comparison.wrong_units(starter.defaults, scaled(births))[0]
    assert (
        "TGO"
        in comparison.wrong_units(starter.defaults, scaled(births & (pl.col("country") == "TGO")))[
            0
        ]
    )


@pytest.mark.slow
def test_a_download_goes_on_past_a_source_that_is_down(place, server):
    server.replies["/MMR"] = [publishers.who_json()]
    place.write(
        "averted.toml",
        publishers.sources_setting(who=f"{server.url}/MMR", dhs=f"{server.url}/gone"),
    )
    done = place.do("refresh", "--edition", "web")
    assert done.code == 0, done.err
    assert done.out.index("gone: the server answered 404") < done.out.index("Made the edition")
    (file,) = load(place.editions / "web").about["source_files"]
    assert (file["address"], len(file["checksum"])) == (f"{server.url}/MMR", 64)


def test_with_every_source_down_no_edition_is_made(place, server):
    place.write("averted.toml", publishers.sources_setting(who=f"{server.url}/gone"))
    done = place.do("refresh", "--edition", "web")
    assert (done.code, place.editions.exists()) == (1, False)
    assert "No source could be downloaded" in done.err


def test_diff_names_the_parameter_that_moved_a_result(small):
    lines = small.do("diff", "starter", "next").out.splitlines()
    assert any(line.split()[:4] == ["KEN", "mmr", "379", "350"] for line in lines)
    deaths = next(line for line in lines if line.startswith("Maternal deaths averted"))
    # Deaths are all but proportional to the MMR: 350 / 379 is 7.7% less.
    assert deaths.endswith(("-7.6%  mmr -7.6%", "-7.7%  mmr -7.7%"))
    assert "No default has changed" in small.do("diff", "next", "next").out
    assert "mmr,KEN" in small.do("diff", "starter", "next", "--format", "csv").out


def test_the_parts_of_a_change_add_up(case_of):
    services = [("A", "KEN", 2020, "pill", 1300)]
    old, new = (
        case_of(services, [override("pregnancy_rate", r), override("cost_per_pregnancy", c)])
        for r, c in ((0.29, 10), (0.49, 30))
    )
    parts = {
        name: part[HEADLINES.index("costs_saved")]
        for name, part in effects(old, new).by_parameter.items()
    }
    assert parts == approx({"pregnancy_rate": (40 - 20) * 20, "cost_per_pregnancy": (30 - 10) * 30})


@needs_shared
def test_the_real_files_give_their_check_values(refreshed):
    assert "Missing" not in (refreshed.root / "refresh.log").read_text(encoding="utf-8")
    edition = load(refreshed.editions / "2026")
    kenya = edition.defaults.filter(country="KEN").collect()

    def value(parameter, **keys):
        return kenya.filter(parameter=parameter, **keys)["value"].item()

    assert value("women", year=2020) == approx(13_330_383)
    assert (value("births", year=2020), value("total_fertility", year=2020)) == approx(
        (1_450_722, 3.3638)
    )
    assert (
        round(value("mmr", year=2023)),
        round(value("abortion_share"), 3),
        round(value("stillbirth_rate"), 1),
    ) == (379, 0.379, 18.5)
    assert edition.sources["married_women"].filter(country="KEN", year=2020).collect()[
        "married"
    ].item() == approx(7_185_928)
    surveys = edition.surveys.filter(country="KEN").collect()
    for women, year, modern, unmet in (
        ("married", 2014, 0.532, 0.175),
        ("married", 2022, 0.569, 0.139),
        ("all", 2022, 0.42, 0.139),
    ):
        assert surveys.filter(women=women, year=year).select("modern", "unmet_need").row(
            0
        ) == approx((modern, unmet), abs=5e-4)


@needs_shared
def test_every_poorer_country_has_market_shares(refreshed, place):
    poorer = countries().filter(pl.col("income_group") != "High")["country"]
    place.serve(*(f"A,{code},2024,implant_5yr,10" for code in poorer))
    shares = estimate(read_inputs(place, load(refreshed.editions / "2026")).case)["market_shares"]
    assert shares.filter(market="modern")["share"].is_not_null().sum() == len(poorer)
    place.write("averted.toml", f"defaults = {json.dumps(str(refreshed.editions / '2026'))}")
    place.run()
    assert (
        place.value(
            "SELECT count(*) FROM duckdb_columns() WHERE schema_name = 'sources' AND comment IS NULL"
        )
        == 0
    )
    assert (
        place.value(
            "SELECT value FROM sources.dhs WHERE country = 'KEN' AND year = 2022 AND indicator = 'FP_CUSA_W_IMP'"
        )
        == 13.2
    )
