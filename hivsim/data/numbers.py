"""A run of cells as numbers. Whether 1,234 is near one or above a thousand is decided for all of them at once."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hivsim.data.cells import Numeral, numeral
from hivsim.data.sheet import Row, Sheet
from hivsim.errors import InputError

EVIDENCE_CELLS = 200_000  # how far to look in the rest of the file for a telling number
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
    telling = next((entry for entry in entries if len(entry.numeral.values) == 1), None)
    doubtful = next((entry for entry in entries if entry.numeral.is_ambiguous), None)
    style = decimal or (next(iter(telling.numeral.values)) if telling else None)
    if style is None:
        style = _inferred(sheet, entries, doubtful, notes, whole) if doubtful else "point"
    for entry in entries:
        if style not in entry.numeral.values:
            reason = (
                f"'{telling.text}' on line {telling.row.line}"
                if telling and not decimal
                else f"`decimal: {decimal}`"
            )
            cause = f"'{entry.text}' does not go with the decimal {style} of {reason}"
            raise InputError(cause, sheet.at(entry.row), "Write all the numbers in one way.")
    return [entry.numeral.values[style] for entry in entries]


def _inferred(sheet: Sheet, entries: Sequence[Entry], doubtful: Entry, notes: list[str], whole: bool) -> str:
    """The decimal mark, for entries of which none shows it."""
    shown = _styles_shown(cell for row in sheet.rows for cell in row.cells)
    if len(shown) == 1:
        return shown.pop()
    # Beside a bare 987, the mark in 1.234 may well separate thousands.
    has_bare = any(not e.numeral.is_ambiguous and abs(e.numeral.values["point"]) >= 10 for e in entries)
    is_comma, is_plain = "," in doubtful.text, sheet.delimiter != ";" and not shown
    # A workbook would have stored 1.234 as a number, had its point been a decimal one.
    if is_plain and is_comma == has_bare and (sheet.delimiter or is_comma):
        return "point"
    if not whole and not (is_plain and (sheet.delimiter == "," or is_comma == has_bare)):
        readings = " or ".join(f"{value:g}" for value in sorted(doubtful.numeral.values.values()))
        raise InputError(f"'{doubtful.text}' could be {readings}", sheet.at(doubtful.row), _SAY_WHICH)
    style, other = ("point", "comma") if is_comma or not whole else ("comma", "point")
    notes.append(
        f"{sheet.at(doubtful.row)}: '{doubtful.text}' is read as {doubtful.numeral.values[style]:g};"
        f" `decimal: {style}` confirms that, and `decimal: {other}` changes it"
    )
    return style


def _styles_shown(cells: Iterable[str]) -> set[str]:
    numerals = filter(None, map(numeral, itertools.islice(cells, EVIDENCE_CELLS)))
    return {style for found in numerals if len(found.values) == 1 for style in found.values}
