"""A run of cells as numbers. Whether 1,234 is near one or above a thousand is decided for all of them at once."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from hivsim.data.cells import Numeral, numeral
from hivsim.data.sheet import Row, Sheet
from hivsim.errors import InputError

EVIDENCE_CELLS = 200_000  # how far to look in the rest of the file for a number that shows the decimal mark
_SAY_WHICH = "Add `decimal: point` or `decimal: comma` beside `data`, to say which is the decimal mark."


class Entry(NamedTuple):
    """A cell that holds a number, with its row."""

    row: Row
    text: str
    numeral: Numeral


def to_numbers(
    sheet: Sheet, entries: Sequence[Entry], decimal: str | None, notes: list[str], whole: bool = False
) -> list[float]:
    """The entries' values. `whole` says that they are counts, which makes 1.234 a thousand and more."""
    clear = next((entry for entry in entries if len(entry.numeral.values) == 1), None)
    ambiguous = next((entry for entry in entries if entry.numeral.is_ambiguous), None)
    style = decimal or (next(iter(clear.numeral.values)) if clear else None)
    style = style or (_inferred(sheet, entries, ambiguous, notes, whole) if ambiguous else "point")
    for entry in entries:
        if style not in entry.numeral.values:
            shown = clear and not decimal and f"'{clear.text}' on line {clear.row.line}"
            cause = (
                f"'{entry.text}' does not go with the decimal {style} of {shown or f'`decimal: {decimal}`'}"
            )
            raise InputError(cause, sheet.at(entry.row), "Write all the numbers in one way.")
    return [entry.numeral.values[style] for entry in entries]


def _inferred(sheet: Sheet, entries: Sequence[Entry], ambiguous: Entry, notes: list[str], whole: bool) -> str:
    """The decimal mark, for entries of which none shows it."""
    cells = itertools.islice((cell for row in sheet.rows for cell in row.cells), EVIDENCE_CELLS)
    shown = {next(iter(found.values)) for found in map(numeral, cells) if found and len(found.values) == 1}
    if len(shown) == 1:
        return shown.pop()
    # Beside a bare 987, the mark in 1.234 may well separate thousands.
    has_bare = any(not e.numeral.is_ambiguous and abs(e.numeral.values["point"]) >= 10 for e in entries)
    is_comma, is_plain = "," in ambiguous.text, sheet.delimiter != ";" and not shown
    # A workbook would have stored 1.234 as a number, had its point been a decimal one.
    if is_plain and is_comma == has_bare and (sheet.delimiter or is_comma):
        return "point"
    if not whole and not (is_plain and (sheet.delimiter == "," or is_comma == has_bare)):
        readings = " or ".join(f"{value:g}" for value in sorted(ambiguous.numeral.values.values()))
        raise InputError(f"'{ambiguous.text}' could be {readings}", sheet.at(ambiguous.row), _SAY_WHICH)
    style, other = ("point", "comma") if is_comma or not whole else ("comma", "point")
    notes.append(
        f"{sheet.at(ambiguous.row)}: '{ambiguous.text}' is read as {ambiguous.numeral.values[style]:g};"
        f" `decimal: {style}` confirms that, and `decimal: {other}` changes it"
    )
    return style
