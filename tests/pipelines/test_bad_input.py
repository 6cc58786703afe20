import pytest

from tests.kit import HEADER

OVERRIDES = "organisation,country,parameter,method,year,value\n"
PROFILES = "organisation,country,year,adopters,continuers,changers\n"
SURVEYS = "country,year,women,lapm,short_term,traditional,unmet_need\n"
BASELINE = "organisation,country,year,method,prevalence\n"
METHODS = "method,same_as,like,kind,duration,effectiveness,units_per_year,cyp_factor\n"
SERVICES = "inputs/services/more.csv"

# A file, its content, the row or line that is named, and words of the message.
# fmt: off
FAULTS = [
    (SERVICES, HEADER + "B,Kenia Republic,2020,pill,1", "row 2", "not a known country"),
    (SERVICES, HEADER + "B,Tanzanya,2020,pill,1", "row 2", "Did you mean United Republic of Tanzania (TZA)"),
    (SERVICES, HEADER + "\n\nB,KEN,2020,pilll,1", "row 4", "Did you mean pill"),
    (SERVICES, HEADER + "B,KEN,2020,pill,-4", "row 2", "is negative"),
    (SERVICES, HEADER + "B,KEN,2020,pill,many", "row 2", "is not a number"),
    (SERVICES, HEADER + "B,KEN,2020,pill,NaN", "row 2", "is not a number"),
    (SERVICES, HEADER + "B,KEN,2020,pill,1e999", "row 2", "too large"),
    (SERVICES, HEADER + "B,KEN,2020,pill,", "row 2", "quantity is blank"),
    (SERVICES, HEADER + "B,KEN,2020,pill,1,200", "row 2", "a comma split"),
    (SERVICES, HEADER + 'B,KEN,2020,pill,"1,234"', "row 2", "could be 1234 or 1.234"),
    (SERVICES, HEADER + '"B,KEN,2020,pill,1\nB,KEN,2021,pill,1\nB,KEN,2022,pill,1', "row 2", "never closed"),
    (SERVICES, HEADER + ",KEN,2020,pill,1", "row 2", "organisation is blank"),
    (SERVICES, HEADER + "B,KEN,20200,pill,1", "row 2", "not a year from 1970 to 2060"),
    (SERVICES, HEADER + "B,KEN,2020/21,pill,1", "row 2", "not a year"),
    (SERVICES, HEADER + "B,KEN,2020,traditional,1", "row 2", "not a known method"),
    (SERVICES, HEADER + "A,Kenya,2020,pill,1", "row 2", "also in inputs/services/first.csv, row 2"),
    (SERVICES, "organisation,country,year,method,quantitty\nB,KEN,2020,pill,1", "row 1", 'Rename "quantitty"'),
    (SERVICES, "a,b\n1,2", "more.csv", "no row has the headings"),
    ("inputs/services/x.xlsx", b"PK\x03\x04 and then nothing", "x.xlsx", "damaged"),
    ("inputs/services/x.json", "{}", "x.json", "averted import"),
    ("inputs/override.csv", OVERRIDES, "override.csv", "Did you mean overrides.csv"),
    ("inputs/overrides.csv", OVERRIDES + ",,pregnancy_rat,,,0.3", "row 2", "Did you mean pregnancy_rate"),
    ("inputs/overrides.csv", OVERRIDES + ",,wastage,pill,,20", "row 2", "write 0.2"),
    ("inputs/overrides.csv", OVERRIDES + ",,mmr,pill,,20", "row 2", "does not vary by method"),
    ("inputs/overrides.csv", OVERRIDES + ",,units_per_year,iud_5yr,,2", "row 2", "does not apply"),
    ("inputs/overrides.csv", OVERRIDES + ",KEN,mmr,,,20\n,Kenya,mmr,,,30", "row 3", "also given in inputs/overrides.csv, row 2"),
    ("inputs/overrides.csv", OVERRIDES + "Aa,,mmr,,,20", "row 2", "has no services"),
    ("inputs/overrides.csv", OVERRIDES + "A,UGA,mmr,,,20", "row 2", "has no services in UGA"),
    ("inputs/overrides.csv", OVERRIDES + ",,continuation_3,iud_5yr,,0.9", "row 2", "rises"),
    ("inputs/overrides.csv", OVERRIDES + ",,median_birth_interval,,,30", "row 2", "needs all of"),
    ("inputs/overrides.csv", "parameter,value,yaer\nmmr,1,2020", "row 1", '"yaer" is not a column'),
    ("inputs/client_profiles.csv", PROFILES + "A,KEN,2020,0.5,0.3,0.1", "row 2", "sum to 0.9"),
    ("inputs/client_profiles.csv", PROFILES + "A,KEN,2020,50,30,20\nA,KEN,2020,50,30,20", "row 3", "also given"),
    ("inputs/surveys.csv", SURVEYS + "KEN,2020,all,120,1,1,1", "row 2", "over 100"),
    ("inputs/surveys.csv", SURVEYS + "KEN,2020,all,60,40,5,1", "row 2", "sums to 105%"),
    ("inputs/surveys.csv", SURVEYS + "KEN,2020,all,0.1,0.3,0.02,0.2", "row 2", "look like fractions"),
    ("inputs/surveys.csv", SURVEYS + "KEN,2020,some,10,30,2,20", "row 2", "all or married"),
    ("inputs/baseline.csv", BASELINE + "D,KEN,,pill,5", "row 2", "year is blank"),
    ("inputs/baseline.csv", BASELINE + "D,KEN,2019,pill,60\nD,KEN,2019,iud_5yr,50", "row 3", "over 100%"),
    ("inputs/baseline.csv", BASELINE + "D,KEN,2019,pill,6\nD,KEN,2018,iud_5yr,5", "row 3", "mixes years"),
    ("inputs/baseline.csv", BASELINE + "A,KEN,2020,pill,6", "row 2", "would count twice"),
    ("inputs/baseline.csv", BASELINE + "D,VAT,2020,pill,6", "row 2", "no number of women"),
    ("inputs/spending.csv", "organisation,country,year,amount,currency\nA,KEN,2020,5,EUR", "row 2", "no exchange rate for EUR"),
    ("inputs/costs.csv", "item,cost,share_of_births\nDelivery,5,20", "row 2", "over 1"),
    ("inputs/methods.csv", METHODS + "gel,,,short_term,,0.8,,", "row 2", "needs units_per_year and cyp_factor"),
    ("inputs/methods.csv", METHODS + "pill,,patch,,,,,", "row 2", "already in use"),
    ("inputs/methods.csv", METHODS + "iud_12yr,,iud_10yr,,12,,,", "row 2", "own cyp_factor"),
    ("averted.toml", "\nfrist_year = 2020", "line 2", "Did you mean first_year"),
    ("averted.toml", "[report]\ncolor = 1", "line 2", "Did you mean colour"),
    ("averted.toml", 'language = "de"', "line 1", '"en", "fr" or "es"'),
    ("averted.toml", "first_year = 2022\nlast_year = 2020", "line 2", "before first_year"),
    ("averted.toml", "last_year = 2000", "last_year", "every service is after it"),
    ("averted.toml", 'currency = "KES"', "line 1", "Add exchange_rate"),
    ("averted.toml", "price_year = 2040", "price_year", "set inflation_rate"),
    ("averted.toml", 'defaults = "startr"', "averted.toml", "Did you mean starter"),
    ("averted.toml", "currency = USD", "line 1", "not valid TOML"),
    ("averted.toml", "format_version = 99", "averted.toml", "newer release"),
]
# fmt: on


@pytest.mark.parametrize(("file", "content", "where", "words"), FAULTS, ids=[f[3] for f in FAULTS])
def test_a_fault_is_named_with_its_place(place, file, content, where, words):
    place.serve("A,KEN,2020,pill,1300", name="first.csv")
    place.write(file, content)
    problems = place.problems()
    assert any(p.startswith(file) and where in p and words in p for p in problems), problems


def test_all_problems_are_listed_at_once_and_the_last_warehouse_stays(place):
    place.serve("A,KEN,2020,pill,1300")
    place.run()
    before = place.warehouse.read_bytes()
    place.serve("A,Narnia,2020,pill,1", "A,KEN,1066,pil,-1")
    place.write("inputs/overrides.csv", OVERRIDES + ",,mmmr,,,5")
    place.write("averted.toml", 'curency = "USD"')
    for command in ("check", "run"):
        done = place.do(command)
        assert (done.code, done.out) == (2, "")
        assert "6 problems" in done.err
        assert "Traceback" not in done.err
    assert place.warehouse.read_bytes() == before


def test_a_fault_in_thousands_of_rows_is_counted(place):
    place.serve(*(f"A{n},Narnia,2020,pill,1" for n in range(3000)))
    problems = place.problems()
    assert len(problems) == 21
    assert "2,980 more rows up to row 3001" in problems[-1]


def test_an_empty_workspace_says_what_to_add(place):
    assert "no services yet" in place.problems()[0]
