"""Small files in the publishers' layouts, with made-up figures, and a server that misbehaves."""

import gzip
import io
import json
import threading
import time
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import xlsxwriter

_PLACE = "LocID,ISO3_code,LocTypeName,Location,Variant,Time"
_NAMES = {
    "KEN": "404,KEN,Country/Area,Kenya",
    "TGO": "768,TGO,Country/Area,Togo",
    "UGA": "800,UGA,Country/Area,Uganda",
    "": "900,,World,World",
}


WHO_PORTAL = """\
Indicator,Year,Country ISO 3 code,Country,WHO region,Value Numeric,Value low,Value high
Number of births (thousands),2023,KEN,Kenya,Africa,1400,,
Maternal mortality ratio (per 100 000 live births) (SDG 3.1.1),2022,KEN,Kenya,Africa,360.5,250,500
Maternal mortality ratio (per 100 000 live births) (SDG 3.1.1),2023,KEN,Kenya,Africa,350.5,240,490
Maternal mortality ratio (per 100 000 live births) (SDG 3.1.1),2023,,,Africa,440,400,520
Number of maternal deaths,2023,KEN,Kenya,Africa,4907,3360,6860
"""
IGME_LONG = """\
REF_AREA,Geographic area,Indicator,Sex,Wealth Quintile,Series Name,REF_DATE,OBS_VALUE,LOWER_BOUND,UPPER_BOUND
KEN,Kenya,Stillbirth rate,Total,Total,UN IGME estimate,2022.5,19.5,17,22
KEN,Kenya,Stillbirths,Total,Total,UN IGME estimate,2023.5,27000,23000,31000
KEN,Kenya,Under-five mortality rate,Total,Total,UN IGME estimate,2023.5,40,33,49
KEN,Kenya,Stillbirth rate,Female,Total,UN IGME estimate,2023.5,17,15,19
KEN,Kenya,Stillbirth rate,Total,Lowest,UN IGME estimate,2023.5,25,20,30
KEN,Kenya,Stillbirth rate,Total,Total,"A survey of 2024,
with a note
on three lines",2024.1,15,,
KEN,Kenya,Stillbirth rate,Total,Total,UN IGME estimate,2023.5,18.5,16,21
NGA-27,Niger,Stillbirth rate,Total,Total,UN IGME estimate,2023.5,30,20,40
"""
MARRIED = """\
Country or area,ISO code,Year,AgeGroup,Percentage,Number,DataProcess
Kenya,404,2020,15-19,10,250,Estimate
Kenya,404,2020,15-49,60,6000,Estimate
Kenya,404,2020,45-49,75,700,Estimate
Kenya,404,2030,15-49,50,7500.5,Projection
"""


def _place(code):
    return _NAMES.get(code, f",{code},Country/Area,")


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def wpp_update():
    """The UN's correction: Togo has 270,000 births, and 300,000 women in each age group."""
    members = {
        "Demographic_Indicators": gzip.decompress(wpp_indicators(births=[("TGO", 270)])),
        "PopulationByAge5GroupSex": wpp_population({"TGO": 300}),
        "PopulationBySingleAgeSex": wpp_population({"TGO": 60.001}, span=1),
        "Population1JanuaryByAge5GroupSex": wpp_population({"TGO": 296}),
        "Population1JanuaryBySingleAgeSex": wpp_population({"TGO": 59}, span=1),
        "PopulationExposureByAge5GroupSex": wpp_population({"TGO": 301}),
        "PopulationExposureBySingleAgeSex": wpp_population({"TGO": 61}, span=1),
        "TotalPopulationBySex": f"{_PLACE},PopFemale\n{_NAMES['TGO']},Medium,2020,4000\n",
        "Fertility_by_Age5": f"{_PLACE},AgeGrpStart,Births\n{_NAMES['TGO']},Medium,2020,15,30\n",
    }
    return zipped({f"WPP2024_{name}_Medium_Update.csv": rows for name, rows in members.items()})


def wpp_population(thousands_by_country, years=(2010, 2020, 2030), span=5):
    rows = [
        f"{_NAMES[code]},Medium,{year},{age},{thousands}"
        for code, thousands in thousands_by_country.items()
        for year in years
        for age in range(0, 60, span)
    ]
    return "\n".join([f"\ufeff{_PLACE},AgeGrpStart,PopFemale", *rows, ""]).encode()


def wpp_indicators(life_expectancy=60.0, births=(("KEN", 1400),), years=range(1990, 2031)):
    rows = [
        f"{_place(code)},Medium,{year},{thousands},3.5,{life_expectancy},30,45"
        for code, thousands in births
        for year in years
    ]
    return gzip.compress("\n".join([f"{_PLACE},Births,TFR,LExFemale,IMR,Q5", *rows, ""]).encode())


def wpp_life_table(mx, codes=("KEN",), years=(2020,)):
    rows = [
        f"{_place(code)},Medium,{year},{sex},{age},{rate},1,2"
        for code in codes
        for year in years
        for sex, rate in (("Male", 0.5), ("Female", mx))
        for age in (0, 1, *range(5, 55, 5))
    ]
    return "\n".join([f"{_PLACE},Sex,AgeGrpStart,mx,lx,Lx", *rows, ""])


def who_records(indicator="MDG_0000000026", values=((2018, 400), (2023, 350)), country="KEN"):
    return [
        {"IndicatorCode": indicator, "SpatialDimType": kind, "SpatialDim": code, "TimeDim": year,
         "NumericValue": value, "Low": value * 0.8, "High": value * 1.5}
        for kind, code in (("COUNTRY", country), ("REGION", "AFR"))
        for year, value in values
    ]  # fmt: skip


def who_json(*args, **named):
    return json.dumps({"value": who_records(*args, **named)})


def dhs_records(code="NI", name="Niger"):
    figures = {"FP_CUSA_W_MOD": 11, "FP_CUSA_W_IUD": 1, "FP_CUSA_W_IMP": 2, "FP_CUSA_W_TRA": 1.5,
               "FP_CUSA_W_FST": "", "FP_NADM_W_UNT": 16, "FP_ASTR_W_MED": 34.5}  # fmt: skip
    shared = {
        "DHS_CountryCode": code,
        "CountryName": name,
        "SurveyYear": 2012,
        "IsPreferred": 1,
        "IsTotal": 1,
    }
    records = [
        shared | {"IndicatorId": indicator, "Value": value} for indicator, value in figures.items()
    ]
    return [*records, records[0] | {"Value": 99, "IsPreferred": 0}]


def workbook(path, **sheets):
    path.parent.mkdir(parents=True, exist_ok=True)
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


class _Handler(BaseHTTPRequestHandler):
    """Each path has a list of replies; the last one repeats."""

    def do_GET(self):
        address = urlsplit(self.path)
        self.server.requests.append((self.path, dict(self.headers)))
        replies = self.server.replies.get(address.path, [404])
        reply = replies.pop(0) if len(replies) > 1 else replies[0]
        if callable(reply):
            reply = reply({name: value for name, (value,) in parse_qs(address.query).items()})
        if isinstance(reply, int):
            self.send_error(reply)
        elif reply == "stall":
            time.sleep(1)
        elif self.headers.get("If-None-Match") == '"v1"':
            self.send_response(304)
            self.end_headers()
        else:
            body, announced = reply if isinstance(reply, tuple) else (reply, None)
            body = body if isinstance(body, bytes) else body.encode()
            self.send_response(200)
            self.send_header("Content-Length", str(announced or len(body)))
            self.send_header("ETag", '"v1"')
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def loopback_server(tls=None):
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    server.replies, server.requests = {}, []
    server.url = f"http{'s' if tls else ''}://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


def sources_setting(**addresses):
    """A [sources] table that turns off every download but those given."""
    from pipelines.reference.catalogue import catalogue

    lines = (f"{name} = {json.dumps(addresses.get(name, []))}" for name in catalogue())
    return "\n".join(["[sources]", *lines, ""])
