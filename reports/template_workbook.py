"""The Excel templates for services, and for all inputs in one workbook, with drop-down lists."""

import io
from collections.abc import Mapping, Sequence

import xlsxwriter
from xlsxwriter.utility import xl_range_abs

from engine.methods import METHODS
from reports.language import Language

ROWS = 5_000
ENGLISH = Language()
_GUIDE = (
    "Enter one row for each organisation, country, year and method on the Services sheet.",
    "Count what was provided, in the unit shown below, and not clients or tablets.",
    "Enter 0 for none. Leave the row out if the figure is not known.",
    "Enter the year before your report too, and earlier years of the long-acting methods.",
    "Then set first_year in averted.toml to the first year that you want reported.",
    "Save the file where it is, then run: averted check",
)


def services_template(countries: Sequence[str], years: tuple[int, int], guide_sheet: str) -> bytes:
    columns = ("organisation", "country", "year", "method", "quantity")
    return inputs_template(
        {"Services": columns}, {"country": countries}, years, guide_sheet, _GUIDE
    )


def inputs_template(
    tables: Mapping[str, Sequence[str]],
    choices: Mapping[str, Sequence[str]],
    years: tuple[int, int],
    guide_sheet: str,
    guide_lines: Sequence[str],
    language: Language = ENGLISH,
) -> bytes:
    """A sheet for each table. `choices` lists a column's values; a value of one's own only warns."""
    content, say, choices = io.BytesIO(), language.say, {**choices, "method": list(METHODS)}
    with xlsxwriter.Workbook(content, {"in_memory": True, "strings_to_formulas": False}) as book:
        heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#0f5c6e"})
        text, sheets = (
            book.add_format({"num_format": "@"}),
            [book.add_worksheet(name) for name in tables],
        )
        guide, lists = book.add_worksheet(guide_sheet), book.add_worksheet("Lists")
        lists.very_hidden()
        rules: dict[str, dict[str, object]] = {
            "year": {
                "validate": "integer",
                "criteria": "between",
                "minimum": years[0],
                "maximum": years[1],
            },
            **{
                name: {"validate": "decimal", "criteria": ">=", "value": 0}
                for name in ("quantity", "amount")
            },
        }
        for column, (name, values) in enumerate(choices.items()):
            lists.write_column(0, column, values)
            cells = xl_range_abs(0, column, len(values) - 1, column)
            rules[name] = {
                "validate": "list",
                "source": f"=Lists!{cells}",
                "error_type": "warning",
                "error_message": say("This is not in the list. Keep it only if you mean it."),
            }
        for sheet, columns in zip(sheets, tables.values(), strict=True):
            sheet.write_row(0, 0, columns, heading)
            sheet.freeze_panes(1, 0)
            for column, name in enumerate(columns):
                is_text = name in ("organisation", "period", "age_group", "funder")
                sheet.set_column(
                    column,
                    column,
                    30 if name in (*choices, "organisation") else 14,
                    text if is_text else None,
                )
                if name in rules:
                    sheet.data_validation(1, column, ROWS, column, rules[name])
        guide.set_column(0, 2, 32)
        guide.write_column(0, 0, guide_lines)
        guide.write_row(len(guide_lines) + 1, 0, ["method", say("Method"), say("Unit")], heading)
        for row, method in enumerate(METHODS.values(), start=len(guide_lines) + 2):
            guide.write_row(row, 0, [method.name, say(method.label), say(method.unit)])
    return content.getvalue()
