"""The columns of each kind of input table."""

from engine.case import KEY, PROGRAMME
from pipelines.tables.layout import Layout
from pipelines.workspace.settings import BUILT_IN_SEGMENTS

METHOD_FIGURES = ("effectiveness", "units_per_year", "cyp_factor", "continuation", "median_age")
CLIENT_SHARES = ("adopters", "continuers", "changers")
SURVEY_GROUPS = ("modern", "lapm", "short_term", "traditional", "unmet_need")
INCIDENCE = {
    "share_of_pregnancies": "cost_of_pregnancy_items",
    "share_of_births": "cost_of_birth_items",
    "share_of_unsafe_abortions": "cost_of_unsafe_abortion_items",
}
"""The columns of inputs/costs.csv that say how often an item is needed, and the rule each makes."""

SERVICES_LAYOUT = Layout(
    (*KEY, "method", "quantity"),
    ("months", "outlier", "repeats", "periods", "imported_from", "import_id"),
    measure="quantity",
    across=("year", "period", "method"),
    others_allowed=True,
    segments=(*BUILT_IN_SEGMENTS, "period", "month", "quarter"),
)
OPTIONAL_FILES = {
    "client_profiles": Layout((*KEY, *CLIENT_SHARES), ("source",)),
    "overrides": Layout(
        ("parameter", "value"),
        (*PROGRAMME, "area", "method", "year", "age_group", "lower", "upper", "source"),
        measure="value",
        across=("year",),
    ),
    "spending": Layout(
        (*KEY, "amount"),
        ("currency", "item", "source"),
        measure="amount",
        across=("year",),
        segments=BUILT_IN_SEGMENTS,
    ),
    "funding": Layout(
        ("funder", *KEY), ("share", "amount", "currency", "source"), segments=BUILT_IN_SEGMENTS
    ),
    "areas": Layout(("area", "country"), ("parent", "year", "women", "population", "source")),
    "reporting_rates": Layout(
        (*KEY, "rate"),
        ("expected", "source"),
        segments=("area", "site", "period", "month", "quarter"),
    ),
    "methods": Layout(
        ("method",), ("same_as", "like", "kind", "duration", "label", *METHOD_FIGURES, "source")
    ),
    "surveys": Layout(("country", "year", "women"), ("organisation", *SURVEY_GROUPS, "source")),
    "baseline": Layout(
        (*KEY, "method", "prevalence"),
        ("women", "source"),
        measure="prevalence",
        across=("method",),
    ),
    "costs": Layout(("item", "cost"), (*PROGRAMME, *INCIDENCE, "currency", "price_year", "source")),
}
HOMES = {"inputs/services/": SERVICES_LAYOUT} | {
    f"inputs/{name}.csv (or .xlsx)": layout for name, layout in OPTIONAL_FILES.items()
}
"""Where each kind of table belongs."""
