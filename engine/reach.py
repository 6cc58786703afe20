"""Which values of the assumptions a programme's results rest on, so that idle overrides show.

The model reads every parameter for all years at once, so this says where each one matters. A test
sets it against the results, for every parameter and kind of method.
"""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import polars as pl

from engine import contribution, market_shares
from engine.arrays import Array, Index, Mask
from engine.assumptions import NO_RULE, Assumptions, Derivation
from engine.case import PROGRAMME
from engine.methods import Kind
from engine.parameters import AGE_GROUPS, CURVE, PARAMETERS
from engine.programmes import Programmes, Provision
from engine.users import age_group
from engine.whole_country import counts_married

# fmt: off
_WHILE_PROTECTED = (
    "pregnancy_rate", "abortion_share", "unsafe_share", "abortion_ratio", "stillbirth_rate", "mmr",
    "miscarriages_per_abortion", "miscarriages_per_birth", "unsafe_mortality_ratio",
    "pbi_coefficient", "yll_per_maternal_death", "yld_per_yll", "yll_per_child_death",
    "cost_per_pregnancy", "reality_check_pregnancy_rate",
)
_PER_CYP = ("pregnancies_per_cyp", "cyp_birth_share", "cyp_abortion_share", "cyp_unsafe_abortion_share", "cyp_miscarriage_share", "cyp_maternal_deaths")
_OF_ALL_CARE = ("unsafe_case_fatality", "yll_per_abortion_death", "abortion_yld_per_yll")
_OF_ABORTION = ("unsafe_share", "cost_per_pac", "pac_need")
# fmt: on
Key = tuple[str, str | None]
READ = pl.Schema(
    dict.fromkeys((*PROGRAMME, "parameter", "method"), pl.String())
    | {"year": pl.Int32(), "age_group": pl.String(), "rule": pl.Int64()}
)


def compares_with_baseline(programmes: Programmes) -> Mask:
    """The programmes whose users are set against those of the year before their first."""
    return programmes.whole_country | ~np.isnan(contribution.profiles(programmes).adopters[:, 0])


def reaching(programmes: Programmes, provision: Provision, compared: Mask) -> Mask:
    """The service years of a method that count in the reporting period, or in its baseline."""
    providers, cohort = provision.programmes, programmes.cohorts.get(provision.method.name)
    lasts = (cohort.users != 0).sum(axis=2)[provision.context].clip(1) if cohort else 1
    since = programmes.first[providers] - (compared[providers] if cohort else 1)
    return np.arange(len(programmes.years)) + lasts > since[:, None]


def _onwards(programmes: Programmes, served: Mask, length: int) -> Mask:
    """From service years to the calendar years in which their cohorts are in use."""
    used = np.zeros((len(served), len(programmes.assume.years)), dtype=bool)
    for since in range(length):
        used[:, since : since + served.shape[1]] |= served
    return used


def _of_provision(
    programmes: Programmes, provision: Provision, compared: Mask
) -> Iterator[tuple[Key, Mask]]:
    method, in_period = provision.method, programmes.in_period[provision.programmes]
    served = (provision.services != 0) & reaching(programmes, provision, compared)
    averting = served & reaching(programmes, provision, np.zeros_like(compared))
    idle = [*CURVE[method.duration :], "reality_check_failure_rate"]
    # Failures are among those who discontinue (footnote xi).
    idle += ["effectiveness"] * (method.kind is Kind.LONG_ACTING)
    idle += ["median_age"] * (provision.age is not None)
    for name, parameter in PARAMETERS.items():
        if method.kind in parameter.kinds and name not in idle:
            # The baseline year counts only through its users.
            yield (
                (name, method.name),
                averting if name in ("effectiveness", "cyp_factor") else served,
            )
    if not method.is_contraceptive:
        is_abortion = method.kind is Kind.ABORTION
        around = in_period | programmes.is_baseline[provision.programmes] & served
        yield from (((n, None), in_period) for n in (*_OF_ALL_CARE, *_OF_ABORTION * is_abortion))
        yield from (((n, None), around) for n in ("births", "abortion_ratio"))
        yield ("pac_share", None), served & is_abortion
        yield ("least_safe_share", None), in_period & is_abortion
        return
    length = programmes.cohort(provision).length
    protected = _onwards(programmes, served & in_period, length) | _onwards(
        programmes, in_period, 1
    )
    yield from (((name, None), protected) for name in _WHILE_PROTECTED)
    yield from (((name, None), in_period) for name in (*_PER_CYP, "least_safe_share"))
    yield ("reality_check_failure_rate", method.name), protected
    if method.kind is Kind.STERILISATION:
        ages = programmes.assume("median_age", method.name)[provision.context]
        ages = ages if provision.age is None else np.full_like(ages, provision.age)
        is_reached = np.arange(len(AGE_GROUPS)) >= age_group(ages).min(axis=1)[:, None, None]
        yield (
            ("female_survival", None),
            _onwards(programmes, served, length)[..., None] & is_reached,
        )


def _of_populations(programmes: Programmes, compared: Mask) -> Iterator[tuple[Key, Mask]]:
    table, whole = programmes.table, programmes.whole_country[:, None]
    provides = np.zeros((table.height, 1), dtype=bool)
    for provision in programmes.contraceptives:
        provides[provision.programmes] = True
    years = programmes.in_period | programmes.is_baseline & compared[:, None]
    years |= programmes.years == table["baseline_year"].fill_null(0).to_numpy()[:, None]
    yield ("women", None), years & provides
    in_shares = programmes.in_period & ~whole
    yield (
        ("married_share", None),
        (years & counts_married(programmes)[:, None] | in_shares) & provides,
    )
    surveyed = (
        table.select(PROGRAMME)
        .with_row_index()
        .join(market_shares.surveys_used(programmes), on=PROGRAMME, how="semi")["index"]
    )
    is_last = programmes.years == table["last_year"].to_numpy()[:, None]
    trended = is_last & provides & ~whole & np.isin(np.arange(table.height), surveyed)[:, None]
    yield from (((name, None), trended) for name in ("max_prevalence", "max_prevalence_gain"))


class _Reads:
    """Stands in for the assumptions, and notes what a derivation asks of them."""

    def __init__(self, assume: Assumptions, derivation: Derivation) -> None:
        self._assume, self.of_country = assume, False
        self.names: list[str] = []
        self.by_rules: list[tuple[str, range]] = []
        derivation.formula(self)  # type: ignore[arg-type]

    def __call__(self, parameter: str) -> Array:
        self.names.append(parameter)
        return self._assume(parameter)

    def by_rule(self, parameter: str, years: range | None = None) -> Array:
        self.by_rules.append((parameter, years or self._assume.years))
        return self._assume.by_rule(parameter, years)

    def __getattr__(self, name: str) -> Any:
        self.of_country |= name == "national"
        return getattr(self._assume, name)


def _cells(assume: Assumptions, key: Key, read: Mask) -> Iterator[tuple[Key, range, Mask, Index]]:
    """The cells with the rule behind each, and then those that a derivation reads for them."""
    origins = assume.resolve(*key).origins
    yield key, assume.years, read, origins
    for number, derivation in enumerate(assume.derivations, start=assume.rules.height):
        if derivation.parameter == key[0] and (derived := read & (origins == number)).any():
            reads = _Reads(assume, derivation)
            wider = derived.copy()
            np.logical_or.at(wider, assume.national, derived & reads.of_country)
            for name in reads.names:
                # The derived cost of care is divided by pac_need only to be multiplied by it.
                if name != "pac_need":
                    yield from _cells(assume, (name, None), wider)
            for name, years in reads.by_rules:
                cells = derived if years == assume.years else derived.any(axis=1, keepdims=True)
                yield (name, None), years, cells, assume.origins(name, None, years)


def values_read(
    programmes: Programmes, parameters: Collection[str], compared: Mask | None = None
) -> pl.DataFrame:
    """A row for each value of these parameters that some result rests on.

    `rule` is its row in `programmes.assume.rules`; it is null for a derived or a missing value.
    """
    assume = programmes.assume
    compared = compares_with_baseline(programmes) if compared is None else compared
    masks = [(programmes.context, *found) for found in _of_populations(programmes, compared)]
    for provision in programmes.provisions:
        masks += [(provision.context, *f) for f in _of_provision(programmes, provision, compared)]
    wanted = {*parameters, *(derivation.parameter for derivation in assume.derivations)}
    read: dict[Key, Mask] = {}
    for context, key, mask in masks:
        if key[0] in wanted:
            cells = read.setdefault(key, np.zeros(assume(*key).shape, dtype=bool))
            np.logical_or.at(cells[:, : mask.shape[1]], context, mask)
    parts = []
    for key, mask in read.items():
        for (name, method), years, cells, origins in _cells(assume, key, mask):
            if name in parameters:
                context, year, *age = np.nonzero(cells)
                rules = np.where(origins[cells] < assume.rules.height, origins[cells], NO_RULE)
                parts.append(
                    assume.contexts[PROGRAMME][context].with_columns(
                        parameter=pl.lit(name),
                        method=pl.lit(method, pl.String),
                        year=pl.Series(year + years[0], dtype=pl.Int32),
                        age_group=pl.Series(AGE_GROUPS).gather(age[0])
                        if age
                        else pl.lit(None, pl.String),
                        rule=pl.Series(rules, dtype=pl.Int64).replace(NO_RULE, None),
                    )
                )
    return pl.concat([READ.to_frame(), *parts]).unique(maintain_order=True)
