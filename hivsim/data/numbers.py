"""A run of cells as numbers. Whether 1,234 is near one or above a thousand is decided for all of them at once."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from hivsim.data.cells import Numeral, numeral
from hivsim.data.request import Pair, Request, Term
from hivsim.data.sheet import Row, Sheet
from hivsim.errors import InputError
from hivsim.language.periods import Period

EVIDENCE_CELLS = 200_000  # how far to look in the rest of the file for a number that shows the decimal mark
_GIVE_SCALE = "Add `scale: 100` if the model's quantity is a fraction, or `scale: 1` if it is in percent."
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
            why = (
                f"`decimal: {style}`" if decimal or not clear else f"'{clear.text}' on line {clear.row.line}"
            )
            cause = f"'{entry.text}' does not go with the decimal {style} of {why}"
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


def to_terms(
    sheet: Sheet, pairs: list[Pair], periods: dict[str, Period], request: Request, notes: list[str]
) -> list[Term]:
    """The value and the period of each pair."""
    spec, censored, entries = request.spec, request.censored, []
    for row, position, text, _ in pairs:
        found, subject = numeral(text), f"the value for {position}, '{text[:40]}',"
        if found is None:
            remedy = "Give the number alone, or leave the cell empty if the value is missing."
            raise InputError(f"{subject} is not a number", sheet.at(row), remedy)
        if found.side and censored in (None, "ask"):
            keys = "Add `censored: limit` to use such cells as limits, or `censored: drop` to leave them out."
            remedy = keys if censored else "Give a number, or leave the cell empty."
            raise InputError(f"{subject} is censored: a limit, not a number", sheet.at(row), remedy)
        entries.append(Entry(row, text, found))
    values = to_numbers(sheet, entries, spec.decimal, notes, whole=request.counts)
    if marked := next((entry for entry in entries if entry.numeral.percent), None):
        if bare := next((e for e in itertools.compress(entries, values) if not e.numeral.percent), None):
            cause = f"'{bare.text}' has no percent sign, but '{marked.text}' on line {marked.row.line} has"
            raise InputError(cause, sheet.at(bare.row), "Write all the numbers in one way.")
        if spec.scale is None:
            cause = f"'{marked.text}' is a percentage, and no `scale` is given"
            raise InputError(cause, sheet.at(marked.row), _GIVE_SCALE)
    if request.counts:  # at most 5 is below 6
        values = [v - e.numeral.side * e.numeral.or_equal for e, v in zip(entries, values, strict=True)]
    terms = zip(pairs, values, entries, strict=True)
    return [Term(periods[pair.position], pair, value, entry.numeral.side) for pair, value, entry in terms]
