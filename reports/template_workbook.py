"""The Excel template for services, with drop-down lists."""

import io
from collections.abc import Sequence

import xlsxwriter

from engine.methods import METHODS

ROWS = 5_000
_GUIDE = (
    "Enter one row for each organisation, country, year and method on the Services sheet.",
    "Count what was provided, in the unit shown below, and not clients or tablets.",
    "Enter 0 for none. Leave the row out if the figure is not known.",
    "Enter the year before your report too, and earlier years of the long-acting methods.",
    "Then set first_year in averted.toml to the first year that you want reported.",
    "Save the file where it is, then run: averted check",
)


def services_template(countries: Sequence[str], years: tuple[int, int], guide_sheet: str) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#0f5c6e"})
        services, guide, lists = map(book.add_worksheet, ("Services", guide_sheet, "Lists"))
        lists.write_column(0, 0, countries)
        lists.write_column(0, 1, list(METHODS))
        lists.very_hidden()

        services.write_row(0, 0, ["organisation", "country", "year", "method", "quantity"], heading)
        services.freeze_panes(1, 0)
        services.set_column(0, 0, 32, book.add_format({"num_format": "@"}))
        services.set_column(1, 1, 32)
        services.set_column(3, 3, 28)
        services.set_column(4, 4, 14, book.add_format({"num_format": "#,##0"}))
        rules = {
            1: {"validate": "list", "source": f"=Lists!$A$1:$A${len(countries)}", "error_type": "warning",
                "error_message": "Choose a country from the list, or give its ISO code."},
            2: {"validate": "integer", "criteria": "between", "minimum": years[0], "maximum": years[1],
                "error_message": f"Enter a year from {years[0]} to {years[1]}."},
            3: {"validate": "list", "source": f"=Lists!$B$1:$B${len(METHODS)}", "error_type": "warning",
                "error_message": "Choose a method from the list, or one from inputs/methods.csv."},
            4: {"validate": "decimal", "criteria": ">=", "value": 0, "error_message": "Enter 0 or more."},
        }  # fmt: skip
        for column, rule in rules.items():
            services.data_validation(1, column, ROWS, column, rule)

        guide.set_column(0, 2, 32)
        guide.write_column(0, 0, _GUIDE)
        guide.write_row(len(_GUIDE) + 1, 0, ["Choose", "For", "Counted in"], heading)
        for row, method in enumerate(METHODS.values(), start=len(_GUIDE) + 2):
            guide.write_row(row, 0, [method.name, method.label, method.unit])
    return content.getvalue()
