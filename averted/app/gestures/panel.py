"""Orders the gestures for the panel beside the sheet."""

from averted.app.gestures.cells import of_cell
from averted.app.gestures.columns import of_column, of_header
from averted.app.gestures.gesture import Gesture
from averted.app.gestures.rows import of_block, of_row
from averted.app.gestures.selection import Selection
from averted.app.gestures.sheets import of_sheet
from pipelines.messages.message import Message
from pipelines.tables.numbers import is_number
from pipelines.tables.sheet import column_letter


def groups(selection: Selection) -> list[tuple[str, list[Gesture]]]:
    """The gestures that apply, under headings. The likeliest group comes first."""
    table, number, column = selection.table, selection.at.number, selection.column
    sheet = (Message("This sheet"), of_sheet)
    row = (
        Message("Row {row}", row=str(number))
        if len(selection.rows) == 1
        else Message(
            "Rows {first} to {last}", first=str(selection.rows[0]), last=str(selection.rows[-1])
        ),
        of_row,
    )
    letters = " – ".join(
        dict.fromkeys(map(column_letter, selection.positions[:1] + selection.positions[-1:]))
    )
    columns = (Message("Column {letter}", letter=letters), of_column)
    header, cell = (
        (Message("This row of headings"), of_header),
        (Message("This cell"), of_cell),
    )
    block = (Message("The rows under this heading"), of_block)
    if table is None:
        order = [row, sheet]
    elif not number:
        order = [columns, sheet]
    elif any(own.rows.get(number) for own in table.sections):
        order = [block, row, sheet]
    elif number in table.header_again or any(own.row == number for own in table.header):
        is_spread = number < table.header[-1].row or not column
        order = [header, columns, row, sheet] if is_spread else [columns, header, row, sheet]
    elif selection.at.column is None or not table.holds(number) or selection.in_rows.is_empty():
        order = [row, columns, sheet]
    elif not column or (column.role in ("unassigned", "not used") and is_number(selection.text)):
        order = [columns, cell, row, sheet]
    else:
        order = [cell, row, columns, sheet]
    return [(title, own) for title, make in order if (own := list(make(selection)))]
