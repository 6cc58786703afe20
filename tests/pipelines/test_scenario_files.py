import pytest
from pytest import approx

from tests.pipelines.test_fertility_models import COUNTRY_A, FAMPLAN

GOAL = """
model = "goal"
organisation = "Example Clinics"
country = "KEN"
first_year = 2026
last_year = 2030
goal = "additional_users"
target = 50000
client_profile = { adopters = 0.3, continuers = 0.5, changers = 0.2 }
method_mix = { implant_5yr = 0.4, injectable_3m = 0.6 }
"""
PROJECTION = """
model = "projection"
country = "ETH"
last_year = 2005
women = { 2003 = 1026782, 2004 = 1065414, 2005 = 1106120 }
[prevalence]
1998 = { pill = 2.6, traditional = 7.0 }
2003 = { pill = 3.2, traditional = 4.6 }
[goal]
pill = 4.4
"""
UN = COUNTRY_A.decode()


@pytest.mark.parametrize(
    ("text", "old", "new", "key", "words"),
    [
        (GOAL, "= 0.6", "= 0.5", "method_mix", "sum to 0.9"),
        (GOAL, "changers = 0.2", "changers = 0.4", "client_profile", "sum to 1.2"),
        (GOAL, "target =", "targt = 1\ntarget =", "targt", "Did you mean target"),
        (GOAL, "implant_5yr", "implant", "method_mix.implant", "could be"),
        (GOAL, "implant_5yr", "pac", "method_mix.pac", "cannot serve"),
        (GOAL, '"goal"', '"goals"', "model", "Did you mean goal"),
        (GOAL, "2030", "2020", "last_year", "from 2026"),
        (GOAL, "Clinics", "Clinic", "organisation", "Did you mean Example Clinics"),
        (GOAL, '"additional_users"', '"market_share"', "market", "one of modern"),
        (GOAL, "target =", 'market = "lapm"\ntarget =', "market", "Remove it"),
        (PROJECTION, "2004 = 1065414, ", "", "women", "no figure for 2004"),
        (PROJECTION, "pill = 3.2", "pill = 99", "prevalence.2003", "cannot pass 100"),
        (PROJECTION, "pill = 4.4", "pill = -1", "goal.pill", "not allowed"),
        (PROJECTION, "pill = 4.4", "total = 9\nmix = { pill = 0.5 }", "goal.mix", "sum to 0.5"),
        (
            PROJECTION,
            "[goal]",
            "[methods.pill]\nsite = 3\n[goal]",
            "methods.pill.site",
            "Did you mean sites",
        ),
        (
            PROJECTION,
            "[goal]",
            "[methods.sdm]\nsites = 3\n[goal]",
            "methods.sdm",
            "no survey or goal",
        ),
        (FAMPLAN, "unmet_need = 26", "", "unmet_need", "no surveys"),
        (FAMPLAN, "mmr = 500", 'against = "other"', "against", "not another famplan"),
        (FAMPLAN, "pill = 10", "patch = 10", "failure_rates", "no failure rate for patch"),
        (UN, "[1164, ", "[", "methods.iud.acceptors.1966", "4 figures"),
        (UN, "12 = [63.0", "12 = [83.0", "methods.iud.continuation", "rises"),
        (UN, '"25-29"', '"25-34"', "age_groups", "five-year groups"),
    ],
    ids=lambda value: value[:16],
)
def test_a_fault_names_the_file_and_the_key(place, text, old, new, key, words):
    place.serve("Example Clinics,KEN,2025,pill,1300")
    place.write("inputs/scenarios/plan.toml", text.replace(old, new, 1))
    (problem,) = place.problems()
    assert problem.startswith("inputs/scenarios/plan.toml")
    assert f"key {key}:" in problem
    assert words in problem


def test_scenarios_alone_make_a_workspace(place):
    place.write("inputs/scenarios/new.toml", GOAL)
    place.write("inputs/scenarios/trend.toml", PROJECTION)
    place.write("inputs/overrides.csv", "organisation,parameter,value\nExample Clinics,wastage,0.5")
    assert "2 scenarios" in place.do("check").out
    assert "starts from no users" in place.run(reports=True).err
    # 10,000 adopters are 30% of the first-year users: 0.6 + 0.4 x (1 + 0.890935) / 2 per client.
    clients = 10_000 / 0.3 / (0.6 + 0.2 * 1.890935133)
    doses = "SELECT value FROM scenario_results WHERE (scenario, year, method, indicator) = ('new', 2026, 'injectable_3m', 'services')"
    assert place.value(doses) == approx(clients * 0.6 * 4 / 0.5)
    assert "never be set as targets" in (place.reports / "planning.html").read_text(
        encoding="utf-8"
    )
    assert (place.reports / "planning.xlsx").is_file()
    assert place.do("export").code == 0


def test_a_goal_out_of_reach_is_said_and_still_reported(place):
    place.write(
        "inputs/scenarios/plan.toml", GOAL.replace("0.3, continuers = 0.5", "0, continuers = 0.8")
    )
    assert "cannot be reached" in place.run(reports=True).err
    assert "cannot be reached" in (place.reports / "planning.html").read_text(encoding="utf-8")


def test_a_mix_may_change_by_year(place):
    by_year = "[method_mix]\n2026 = { pill = 100 }\n2029 = { iud_10yr = 100 }"
    plan = place.scenario(
        GOAL.replace("method_mix = { implant_5yr = 0.4, injectable_3m = 0.6 }", by_year)
    ).plan
    assert (plan.series("services", "pill") > 0).tolist() == [True, True, True, False, False]


def test_pasted_spaces_and_old_line_ends_are_read(place):
    pasted = PROJECTION.replace(" = ", "\u00a0=\u00a0").replace("\n", "\r").encode()
    assert place.scenario(pasted).plan.series("prevalence", "pill")[-1] == approx(4.4)
