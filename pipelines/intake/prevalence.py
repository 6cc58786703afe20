"""Reads the inputs that give prevalence in per cent: inputs/surveys.csv and inputs/baseline.csv."""

import polars as pl

from engine.case import BASELINES, KEY, LATEST_SERVICE, PROGRAMME, SURVEYS
from pipelines.intake.kinds import SURVEY_GROUPS
from pipelines.intake.methods import Methods
from pipelines.intake.reading import Reading, Roster, gathered, place_of
from pipelines.messages.spelling import fold, quoted
from pipelines.tables.sheet import ROW, tidy
from pipelines.tables.table import Table

EARLIEST_BASELINE = 1995
"""A cohort sterilised at 15 reaches back 35 years, to the first year of an edition."""

_BASES = {
    "all": ("all", "all women", "toutes", "toutes les femmes", "todas", "todas las mujeres"),
    "married": ("married", "married women", "in union", "mariees", "en union", "casadas", "unidas"),
}


def population_base(text: str) -> str:
    for base, words in _BASES.items():
        if fold(text) in words:
            return base
    raise ValueError(f"women {quoted(text)} must be all or married.")


def _fractions(table: Table, names: tuple[str, ...], *, blank: bool) -> list[pl.Series]:
    columns = [table.numbers(name, 100, blank=blank, per_cent=True) for name in names]
    numbers = pl.concat(columns).drop_nulls()
    signed = any(table.cells[name].str.contains("%").any() for name in names)
    # A spreadsheet stores 5.3% as 0.053, which would pass for a prevalence a hundred times less.
    if not signed and (numbers > 0).any() and (numbers < 1).all() and not table.faulty:
        table.refuse(
            table.cells[ROW][:1],
            "every figure is under 1, so they look like fractions. Write per cent as plain "
            "numbers: 5.3, not 0.053. If they truly are under 1%, write them as text: '0.5%.",
        )
    return [column / 100 for column in columns]


def read_surveys(reading: Reading, roster: Roster) -> pl.DataFrame:
    parts = []
    modern, parts_sum = pl.col("modern"), pl.col("lapm") + pl.col("short_term")
    for table in reading.optional("surveys"):
        rows = roster.keys(table, blank=True).with_columns(
            table.years(1950, LATEST_SERVICE),
            table.read("women", population_base),
            table.read("source", tidy, blank=True),
            *_fractions(table, SURVEY_GROUPS, blank=True),
        )
        table.refuse(
            table.cells.filter(pl.col("country").is_null())[ROW], "country is blank. Fill it in."
        )
        rows = table.sound(rows)
        table.refuse_where(
            rows,
            ((modern - parts_sum).abs() > 0.0021)
            | (pl.max_horizontal("lapm", "short_term") > modern),
            "lapm and short_term do not add up to modern. Correct one, or leave modern blank.",
        )
        rows = rows.with_columns(
            pl.col("source").fill_null(
                pl.lit(f"{table.place}, row ") + pl.col(ROW).cast(pl.String)
            ),
            modern=pl.coalesce(modern, parts_sum),
            lapm=pl.coalesce("lapm", modern - pl.col("short_term")),
        ).with_columns(total=100 * pl.sum_horizontal("modern", "traditional"))
        table.refuse_where(
            rows,
            modern.is_null() & (pl.col("unmet_need").is_null() | pl.col("lapm").is_not_null()),
            "modern use is missing. Give lapm and short_term, or modern.",
        )
        table.refuse_where(
            rows, pl.col("total") > 100 + 1e-9, "prevalence sums to {total:g}%, which is over 100%."
        )
        parts.append(table.sound(rows))
    surveys = gathered(parts, SURVEYS)
    reading.refuse_repeats(surveys, [*KEY, "women"], "this survey")
    return surveys


def read_baselines(
    reading: Reading, methods: Methods, services: pl.DataFrame, default_base: str
) -> pl.DataFrame:
    def contraceptive(text: str) -> str:
        name = methods.require(text)
        if not methods.defined[name].is_contraceptive:
            raise ValueError(f"{name} has no users, so it has no prevalence. Delete the row.")
        return name

    parts = []
    for table in reading.optional("baseline"):
        roster = Roster(services, complete=False)
        rows = roster.keys(table).with_columns(
            table.years(EARLIEST_BASELINE, LATEST_SERVICE),
            table.read("method", contraceptive),
            table.read("women", population_base, blank=True).fill_null(default_base),
            *_fractions(table, ("prevalence",), blank=False),
        )
        parts.append(table.sound(rows))
    baselines = gathered(parts, BASELINES)
    reading.refuse_repeats(baselines, [*KEY, "method"], "this method's baseline")
    if baselines.height:
        _check_programmes(reading, baselines, services)
    return baselines


def _check_programmes(reading: Reading, baselines: pl.DataFrame, services: pl.DataFrame) -> None:
    first_served = services.group_by(PROGRAMME).agg(served=pl.col("year").min())
    summary = (
        baselines.group_by(PROGRAMME, maintain_order=True)
        .agg(
            pl.col("file", "sheet", ROW, "year").last(),
            kinds=pl.struct("year", "women").n_unique(),
            total=100 * pl.col("prevalence").sum(),
        )
        .join(first_served, on=PROGRAMME, how="left", maintain_order="left")
    )
    for row in summary.iter_rows(named=True):
        whose = f"the baseline of {quoted(row['organisation'])}"
        if row["kinds"] > 1:
            what = f"{whose} mixes years, or all and married women. Give it one of each."
        elif row["total"] > 100 + 1e-9:
            what = f"{whose} sums to {row['total']:g}%, which is over 100%."
        elif row["served"] is not None and row["served"] <= row["year"]:
            what = (
                f"{whose} stands for all services up to {row['year']}, but services are entered "
                f"for {row['served']}, and would count twice. Remove those, or the baseline."
            )
        else:
            continue
        reading.findings.refuse(place_of(row), what)
