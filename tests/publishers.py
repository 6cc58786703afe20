"""Small files in the publishers' layouts, with made-up figures, and a server that misbehaves."""

import gzip
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import xlsxwriter

_PLACE = "LocID,ISO3_code,LocTypeName,Location,Variant,Time"
_NAMES = {
    "KEN": "404,KEN,Country/Area,Kenya",
    "TGO": "768,TGO,Country/Area,Togo",
    "": "900,,World,World",
}


def wpp_population(thousands_by_country, years=(2010, 2020, 2030)):
    rows = [
        f"{_NAMES[code]},Medium,{year},{age},{thousands}"
        for code, thousands in thousands_by_country.items()
        for year in years
        for age in range(0, 60, 5)
    ]
    return "\n".join([f"\ufeff{_PLACE},AgeGrpStart,PopFemale", *rows, ""]).encode()


def wpp_indicators(life_expectancy=60.0):
    rows = [
        f"{_NAMES['KEN']},Medium,{year},1400,3.5,{life_expectancy},30,45"
        for year in range(1990, 2031)
    ]
    return gzip.compress("\n".join([f"{_PLACE},Births,TFR,LExFemale,IMR,Q5", *rows, ""]).encode())


def wpp_life_table(mx):
    rows = [
        f"{_NAMES['KEN']},Medium,2020,{sex},{age},{rate},1,2"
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
def loopback_server():
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.replies, server.requests = {}, []
    server.url = f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


def sources_setting(**addresses):
    """A [sources] table that turns off every download but those given."""
    from pipelines.sources.catalogue import catalogue

    lines = (f"{name} = {json.dumps(addresses.get(name, []))}" for name in catalogue())
    return "\n".join(["[sources]", *lines, ""])
