"""What a refresh downloads beside a folder of saved files, and what it says is missing."""

import json
from dataclasses import replace
from urllib.parse import urlsplit

import polars as pl
import pytest

from pipelines.editions.edition import load
from pipelines.reference.catalogue import catalogue, file_name
from pipelines.reference.countries import countries
from pipelines.refresh import Refresh
from pipelines.sources import collection
from pipelines.sources.download import Patience
from pipelines.sources.reader import Context
from tests import publishers
from tests.kit import SHARED, needs_shared

EVERY = countries()["country"].to_list()
INDICATORS, UPDATE = map(file_name, catalogue()["wpp_indicators"].addresses)
POPULATION = file_name(catalogue()["wpp_population"].addresses[0])
PAST, PROJECTED = map(file_name, catalogue()["wpp_life_table"].addresses)
MMR, ABORTION, UNINTENDED = map(file_name, catalogue()["who"].addresses)


class Mirror:
    """A refresh for which every address in the catalogue leads to the loopback server."""

    def __init__(self, place, server):
        self.place, self.server = place, server
        self.addresses = {
            name: [self.local(address) for address in source.addresses]
            for name, source in catalogue().items()
        }
        place.write("averted.toml", publishers.sources_setting(**self.addresses))

    def local(self, address):
        return f"{self.server.url}/{file_name(address)}?{urlsplit(address).query}"

    def offer(self, files):
        self.server.replies |= {f"/{name}": [content] for name, content in files.items()}

    def save(self, files):
        for name, content in files.items():
            self.place.write(f"saved/{name}", content)

    def read(self, source, saved, offered):
        self.save(saved)
        self.offer(offered)
        steps = Refresh(self.place, "new", self.place.root / "saved", patience=Patience(attempts=1))
        self.context = Context({})
        return collection.read_source(source, steps.gather().of(source), self.context)

    def refresh(self, *options):
        saved = self.place.root / "saved"
        done = self.place.do(
            "refresh", "--edition", "new", "--from", saved, "--accept-jumps", *options
        )
        assert done.code == 0, done.err
        return done.out, load(self.place.editions / "new")

    @property
    def asked(self):
        return [file_name(path) for path, _ in self.server.requests]


@pytest.fixture
def mirror(place, server):
    return Mirror(place, server)


def who(indicator, values, codes):
    rows = [row for code in codes for row in publishers.who_records(indicator, values, code)]
    return json.dumps({"value": rows})


def cells(table, *columns):
    return sorted(table.select(columns).unique().rows())


def test_each_series_names_an_address_and_each_source_a_file():
    for source in catalogue().values():
        assert source.save
        for series in source.series:
            assert not series.file or sum(series.file in a for a in source.addresses) == 1


@pytest.mark.slow
def test_a_saved_correction_lies_over_the_download(mirror):
    mirror.save({"togo.zip": publishers.wpp_update()})
    mirror.offer(
        {
            INDICATORS: publishers.wpp_indicators(births=[("KEN", 1400), ("TGO", 290)]),
            POPULATION: publishers.wpp_population({"KEN": 1900, "TGO": 330}),
            UPDATE: publishers.wpp_update(),
            "UN-IGME-2025.zip": publishers.zipped({"all.csv": publishers.IGME_LONG}),
            file_name(catalogue()["married_women"].addresses[0]): publishers.MARRIED.replace(
                ",60,", ",most,"
            ),
        }
    )
    summary, edition = mirror.refresh("--download")
    rows = edition.defaults.filter(pl.col("country").is_in(["KEN", "TGO"]), year=2020).collect()
    assert cells(rows.filter(parameter="births"), "value") == [(270_000,), (1_400_000,)]
    assert cells(rows.filter(parameter="women"), "value") == [(7 * 300e3,), (7 * 1900e3,)]
    assert edition.sources["igme"].collect()["stillbirth_rate"].to_list() == [19.5, 18.5]
    assert mirror.asked.count(UPDATE) == 1
    assert '"most" is not a number' in edition.about["missing"]["married_women"][0]
    assert "without the publisher's correction" not in summary


@pytest.mark.slow
def test_what_stayed_at_the_starters_is_listed_without_a_download(mirror, starter):
    mirror.save(
        {"togo.zip": publishers.wpp_update(), "rates": who(ABORTION, [(2019, 40)], EVERY[:150])}
    )
    summary, edition = mirror.refresh()
    with_births = starter.defaults.filter(parameter="births").collect()["country"]
    others = sorted(set(with_births) & set(EVERY) - {"TGO"})
    assert edition.about["countries_from_starter"]["births"] == others
    assert any(
        "births" in line and f"for {len(others)} countries" in line for line in summary.splitlines()
    )
    assert f"who (maternal mortality): not given; save {catalogue()['who'].addresses[0]}" in summary
    assert "who (abortion rates)" not in summary
    assert "save AIU_All_Women_Dataset.csv from https://osf.io/m85s9/" in summary
    assert {"who", "wpp_indicators"} <= set(edition.about["missing"])
    assert mirror.asked == []


def test_the_downloaded_correction_lies_over_a_whole_saved_file(mirror):
    whole = publishers.wpp_indicators(births=[(c, 290) for c in EVERY], years=(1960, 2020, 2100))
    rows = mirror.read("wpp_indicators", {"mine": whole}, {UPDATE: publishers.wpp_update()})
    births = dict(rows.filter(year=2020).select("country", "births").rows())
    assert (births["TGO"], births["KEN"], INDICATORS in mirror.asked) == (270e3, 290e3, False)


def test_a_whole_indicator_cancels_its_own_download_only(mirror):
    saved = {"mmr": who(MMR, [(2000, 500), (2023, 300)], EVERY)}
    rows = mirror.read("who", saved, {ABORTION: who(ABORTION, [(2019, 40)], ["KEN"])})
    assert cells(rows.filter(country="KEN"), "indicator", "value") == [
        (MMR, 300),
        (MMR, 500),
        (ABORTION, 40),
    ]
    assert (MMR in mirror.asked, UNINTENDED in mirror.asked) == (False, True)


def test_a_saved_country_keeps_its_whole_series_and_the_rest_are_downloaded(mirror):
    saved = {"kenya": who(MMR, [(2020, 530)], ["KEN"])}
    rows = mirror.read("who", saved, {MMR: who(MMR, [(2023, 350)], ["KEN", "TGO"])})
    assert cells(rows, "country", "year", "value") == [("KEN", 2020, 530), ("TGO", 2023, 350)]
    assert "in KEN for kenya, which was saved by hand, though it ends in 2020" in "".join(
        mirror.context.notes
    )


def test_one_world_bank_indicator_leaves_the_other_to_be_downloaded(mirror):
    def bank(indicator, rate):
        rows = "".join(f",{code},{indicator},{rate}\n" for code in EVERY)
        return f"Country Name,Country Code,Indicator Code,2020\n{rows}"

    offered = {"SP.DYN.IMRT.IN": publishers.zipped({"API.csv": bank("SP.DYN.IMRT.IN", 30)})}
    rows = mirror.read("world_bank", {"under5": bank("SH.DYN.MORT", 45)}, offered)
    assert cells(rows, "indicator", "value") == [("SH.DYN.MORT", 45), ("SP.DYN.IMRT.IN", 30)]
    assert "SH.DYN.MORT" not in mirror.asked


def test_one_life_table_leaves_the_other_to_be_downloaded(mirror):
    rows = mirror.read(
        "wpp_life_table",
        {PAST: publishers.wpp_life_table(0.004, EVERY, (1960, 2023))},
        {PROJECTED: publishers.wpp_life_table(0.002, years=(2024, 2100))},
    )
    kenya = cells(rows.filter(country="KEN"), "year", "mx")
    assert kenya == [(1960, 0.004), (2023, 0.004), (2024, 0.002), (2100, 0.002)]
    assert PAST not in mirror.asked


@pytest.mark.parametrize(
    ("name", "thousands", "years"),
    [("kenya", 1400, [2020, 2021]), ("kenya", 1450, [2020]), ("WPP2022_kenya", 1400, [2020])],
    ids=["the same figures", "other figures", "another revision"],
)
def test_a_download_adds_years_only_to_the_same_revision(mirror, name, thousands, years):
    offered = publishers.wpp_indicators(births=[("KEN", 1400), ("UGA", 1600)], years=(2020, 2021))
    saved = publishers.wpp_indicators(births=[("KEN", thousands)], years=[2020])
    rows = mirror.read("wpp_indicators", {name: saved}, {INDICATORS: offered})
    assert cells(rows, "country", "year", "births") == [
        *(("KEN", year, thousands * 1000) for year in years),
        ("UGA", 2020, 1_600_000),
        ("UGA", 2021, 1_600_000),
    ]


def test_one_countrys_dhs_file_wins_over_the_download_of_all(mirror):
    records = publishers.dhs_records() + publishers.dhs_records("KE", "Kenya")
    rows = mirror.read(
        "dhs",
        {"niger": "ISO3,SurveyYear,IndicatorId,Value\nNER,2012,FP_CUSA_W_MOD,12\n"},
        {"data": json.dumps({"Data": records, "RecordCount": len(records)})},
    )
    modern = rows.filter(indicator="FP_CUSA_W_MOD")
    assert cells(modern, "country", "value") == [("KEN", 11), ("NER", 12)]
    assert rows.filter(country="NER", indicator="FP_CUSA_W_IMP")["value"].item() == 2


def test_saved_model_life_tables_are_not_doubled_by_their_download(mirror):
    saved, offered = (f"Type,Sex,E0,age,mxn\nWest,Female,60,5,{mx}\n" for mx in (0.004, 0.005))
    name = file_name(catalogue()["model_life_tables"].addresses[0])
    rows = mirror.read("model_life_tables", {"mine": saved}, {name: offered})
    assert rows["mx"].to_list() == [0.004]


def test_two_addresses_that_end_alike_stay_two_editions(mirror):
    old, new = (who(MMR, [(year, 400)], ["KEN"]) for year in (2020, 2023))
    addresses = [f"{mirror.server.url}/{folder}/mmr" for folder in ("old", "new")]
    mirror.place.write("averted.toml", publishers.sources_setting(who=addresses))
    rows = mirror.read("who", {"notes.md": ""}, {"old/mmr": old, "new/mmr": new})
    assert rows["year"].to_list() == [2023]


@pytest.mark.parametrize("saved", [["KEN"], EVERY], ids=["one country", "whole"])
def test_whos_fallback_is_tried_only_when_the_mmr_is_needed(mirror, monkeypatch, saved):
    fallback = f"{mirror.server.url}/fallback"
    local = replace(catalogue()["who"], addresses=mirror.addresses["who"], fallback=fallback)
    monkeypatch.setattr(collection, "catalogue", lambda: {"who": local})
    mirror.place.write("averted.toml", "")
    mirror.read("who", {"mmr": who(MMR, [(2000, 500), (2023, 300)], saved)}, {})
    assert ("fallback" in mirror.asked) == (saved == ["KEN"])


@needs_shared
@pytest.mark.slow
def test_the_publishers_whole_files_cancel_their_downloads(mirror):
    Refresh(mirror.place, "new", SHARED / "sources", patience=Patience(attempts=1)).gather()
    always = ("locations", "model_life_tables", "dhs_countries", "dhs")
    expected = {file_name(catalogue()[name].addresses[0]) for name in always}
    assert set(mirror.asked) == {UPDATE, *expected}
