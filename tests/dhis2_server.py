"""A stand-in for a DHIS2 server on loopback, which keeps to the Web API's rules and errors."""

import contextlib
import json
import re
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

TOKEN = "d2pat_madeUpSecret0123456789"


@dataclass
class Dhis2:
    units: dict = field(default_factory=dict)
    """By id: name, parent and geometry."""
    elements: dict = field(default_factory=dict)
    values: dict = field(default_factory=dict)
    """By element, category, period and unit."""
    categories: dict = field(default_factory=lambda: {"HllvX50cXC0": "default"})
    rates: dict = field(default_factory=dict)
    """The one data set's, by period and unit."""
    calendar: str = "iso8601"
    most_rows: int = 50_000
    faults: list = field(default_factory=list)
    """Replies to give to the next analytics requests: status, body and headers."""
    requests: list = field(default_factory=list)
    url: str = ""

    def path(self, uid):
        parent = self.units[uid].get("parent")
        return [*(self.path(parent) if parent else []), uid]

    def listing(self, kind, query):
        link = [{"dataElement": {"id": uid}} for uid in self.elements]
        every = {
            "dataElements": [{"id": uid, "displayName": n} for uid, n in self.elements.items()],
            "dataSets": [{"id": "dataSet0001", "displayName": "FP form", "dataSetElements": link}],
            "organisationUnits": [
                {"id": uid, "displayName": u["name"], "level": len(self.path(uid))}
                | {"path": "/" + "/".join(self.path(uid)), "geometry": u.get("geometry")}
                for uid, u in self.units.items()
            ],
        }.get(kind, [])
        for name, test, value in (text.split(":") for text in query.get("filter", [])):
            keep = {
                "ilike": lambda own, v=value: v.lower() in own.lower(),
                "le": lambda own, v=value: own <= int(v),
            }[test]
            every = [item for item in every if keep(item[name])]
        fields = re.sub(r"\[.*\]", "", query["fields"][0]).split(",")
        shown = every if query.get("paging") == ["false"] else every[:50]
        return 200, {kind: [{k: item[k] for k in fields if item.get(k)} for item in shown]}

    def analytics(self, query):
        asked = {d.partition(":")[0]: d.partition(":")[2].split(";") for d in query["dimension"]}
        of_reports = [item for item in asked["dx"] if item.endswith(".REPORTING_RATE")]
        levels = [int(u[6:]) for u in asked["ou"] if u.startswith("LEVEL-")]
        named = {u for u in asked["ou"] if not u.startswith("LEVEL-")}
        if of_reports and "co" in asked:
            return error("E7112", "Category option combos cannot be specified with reporting rates")
        if not (of_reports or set(asked["dx"]) & set(self.elements)):
            return error(
                "E7124", "Dimension is present in query without any valid dimension options"
            )
        if named - set(self.units) or max(levels, default=0) > max(
            len(self.path(u)) for u in self.units
        ):
            return error("E7143", "Organisation unit or organisation unit level is not valid")
        sums, periods = {}, set(asked["pe"])
        for (element, category, period, unit), value in self.values.items():
            if period in periods and element in asked["dx"]:
                path = self.path(unit)
                within = (
                    path[levels[0] - 1 : levels[0]] * (not named or bool(named & {*path}))
                    if levels
                    else named & {*path}
                )
                for above in within:
                    key = (element, *[category] * ("co" in asked), period, above)
                    sums[key] = sums.get(key, 0) + value
        sums |= {
            (item, *key): rate
            for item in of_reports
            for key, rate in self.rates.items()
            if key[0] in periods
        }
        if len(sums) > self.most_rows:
            return error("E7128", f"Query result set exceeded max limit: `{self.most_rows}`")
        names = self.elements | self.categories | {uid: u["name"] for uid, u in self.units.items()}
        names |= dict.fromkeys(of_reports, "FP form - Reporting rate")
        return 200, {
            "headers": [
                {"name": n} for n in ("dx", *["co"] * ("co" in asked), "pe", "ou", "value")
            ],
            "metaData": {"items": {uid: {"name": name} for uid, name in names.items()}},
            "rows": [[*key, str(float(value))] for key, value in sums.items() if value],
        }


def error(code, message):
    return 409, {"httpStatusCode": 409, "status": "ERROR", "message": message, "errorCode": code}


class _Handler(BaseHTTPRequestHandler):
    """It has no method but GET, so anything else gets 501."""

    def do_GET(self):
        system, address = self.server.system, urlsplit(self.path)
        query, path = (
            parse_qs(address.query),
            address.path.removeprefix("/dhis/api/").removesuffix(".json"),
        )
        system.requests.append((path, query, self.headers.get("Authorization")))
        if self.headers.get("Authorization") != f"ApiToken {TOKEN}":
            reply = 401, {"message": f"Unauthorized: {self.headers.get('Authorization')}"}
        elif path == "analytics":
            reply = system.faults.pop(0) if system.faults else system.analytics(query)
        elif path in ("me", "system/info"):
            reply = 200, {"version": "2.41.1", "calendar": system.calendar}
        else:
            reply = system.listing(path, query)
        status, body, *headers = reply
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in (*headers, ("Content-Length", len(content))):
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(system):
    server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
    server.system, system.url = system, f"http://127.0.0.1:{server.server_port}/dhis"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield system
    finally:
        server.shutdown()
        server.server_close()


def square(x, y):
    return {
        "type": "Polygon",
        "coordinates": [[[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]],
    }


def small(months, calendar="iso8601"):
    """Two regions with two districts each. A district gives 10 x its number of implants a month, and 130 cycles."""
    units = {"country0001": {"name": "Kenya"}}
    units |= {
        f"region0000{n}": {"name": name, "parent": "country0001"}
        for n, name in enumerate(("Coast", "Lake"))
    }
    names = ("Central", "Port", "Central", "Shore")
    units |= {
        f"district00{n}": {
            "name": name,
            "parent": f"region0000{(n - 1) // 2}",
            "geometry": square(36 + n, 0),
        }
        for n, name in enumerate(names, start=1)
    }
    system = Dhis2(
        units,
        {"implants001": "Jadelle inserted", "pills000001": "COC cycles dispensed"},
        calendar=calendar,
    )
    system.categories |= {"young000001": "15-19 years", "older000001": "20+ years"}
    for month in months:
        for n in range(1, 5):
            unit = f"district00{n}"
            system.values["implants001", "young000001", month, unit] = 3 * n
            system.values["implants001", "older000001", month, unit] = 7 * n
            system.values["pills000001", "HllvX50cXC0", month, unit] = 130 + (n == 1) * (
                int(month) % 2 * 26 - 13
            )
            system.rates[month, unit] = 50 if n == 4 else 100
    return system


def settings(system, since="2023", more=""):
    return f"""
[dhis2.hmis]
url = "{system.url}"
token_env = "MADE_UP_TOKEN"
data = {json.dumps(list(system.elements))}
level = 3
since = "{since}"
organisation = "Ministry"
{more}
"""
