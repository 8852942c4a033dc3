"""What one cell holds: a number, a limit such as <0.1, a time, a mark for a missing value, or text."""

import math
import re
from typing import NamedTuple
from unicodedata import normalize

from hivsim.language import times
from hivsim.language.periods import plain_text

MAX_NUMBER_LENGTH = 100

DASHES = {"-", "--", "–", "—", "−"}
_MISSING = {
    *("", ".", "..", "...", "…", ":", "?", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "\\n"),
    *("nd", "n.d.", "n/d", "null", "none", "missing", "no data", "not available", "unknown", *DASHES),
}
_FROM_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_PLAIN = str.maketrans("‘’“”_", "''\"\" ")
_SIDES = {"<": -1, "<=": -1, "≤": -1, ">": 1, ">=": 1, "≥": 1}
_CELL = re.compile(
    r"(?P<side>[<>]=?|[≤≥])? ?(?P<sign>[-+−–])? ?(?P<digits>[.,]?\d(?:[\d.,'’ ]*[\d.,])?)"
    r"(?:[eE](?P<exponent>[-+−]?\d{1,4}))? ?(?P<percent>%)?"
    # UNAIDS and WHO print the uncertainty after the estimate: 17.1 [15.0 - 19.0]
    r"(?: ?\[[^\]]*\]| ?\([<>]?\d[\d.,% ]*(?:[-–—]|to) ?[<>]?\d[\d.,% ]*\))?"
)
_INTERVAL = re.compile(r"([^\[(]*?) ?[\[(] ?([^\])]+?) ?(?:[-–—;]|to) ?([^\])]+?) ?[\])]")
# Groups of two before the last are the Indian way: 12,34,567.
_GROUPED = r"(\d*|(?!0)\d{1,3}([%s'’ ])(?:(?:\d{3}\2)*|(?:\d{2}\2)*)\d{3})(?:[%s](\d*))?"
_STYLES = {"point": re.compile(_GROUPED % (",", ".")), "comma": re.compile(_GROUPED % (".", ","))}


class Stored(str):
    """A number that a workbook stores as such, so that its point is a decimal point."""


class Numeral(NamedTuple):
    """A cell's value under each decimal mark that it allows. `side` is -1 for `<`, 1 for `>`, else 0."""

    values: dict[str, float]
    side: int = 0
    percent: bool = False
    or_equal: bool = False

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1


def numeral(cell: str) -> Numeral | None:
    """The finite number in a cell, if it holds one."""
    cell = Stored(cell.replace("·", ".")) if "·" in cell else cell  # as some journals print 0·5
    match = _CELL.fullmatch(cell) if len(cell) <= MAX_NUMBER_LENGTH else None
    if not match:
        return None
    sign = "-" if match["sign"] and match["sign"] != "+" else ""
    exponent = (match["exponent"] or "0").replace("−", "-")
    values = {}
    for style, pattern in _STYLES.items():
        if parts := pattern.fullmatch(match["digits"]):
            whole = re.sub(r"\D", "", parts[1])
            values[style] = float(f"{sign}{whole or 0}.{parts[3] or 0}e{exponent}")
    if isinstance(cell, Stored) and "point" in values:
        values["comma"] = values["point"]
    side = match["side"] or ""
    found = Numeral(values, _SIDES.get(side, 0), bool(match["percent"]), side not in "<>")
    return found if values and all(map(math.isfinite, values.values())) else None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or marks a missing value, perhaps with its interval: ... [... - ...]"""
    parts = with_interval(cell) if cell.endswith(("]", ")")) else None
    return all(part.casefold() in _MISSING for part in parts or [cell])


def with_interval(cell: str) -> tuple[str, ...] | None:
    """The estimate, the lower and the upper end in a cell such as 17.1 [15.0 - 19.0]."""
    match = _INTERVAL.fullmatch(cell) if len(cell) <= MAX_NUMBER_LENGTH else None
    return match.groups() if match else None


def is_label(cell: str) -> bool:
    """Whether a cell holds words, as opposed to a number or nothing."""
    return not is_missing(cell) and numeral(cell) is None


def is_position(cell: str) -> bool:
    """Whether a cell can be a time or an age."""
    found = numeral(cell)
    return (found is not None and not found.side and not found.percent) or bool(times.readings(cell))


def is_dated(cell: str) -> bool:
    """Whether a cell is a year or on the calendar, as opposed to an age or a count."""
    if re.fullmatch(r"\d{4,8}(?:\.0)?", cell):
        return times.is_year(float(cell)) or times.from_digits(float(cell)) is not None
    return any(times.is_year(period.start) for period in times.readings(cell))


def cleaned(cell: str) -> str:
    """A cell without padding, and without the marks that make a spreadsheet keep digits as text."""
    cell = " ".join((cell if cell.isascii() else cell.translate(_FROM_FULL_WIDTH)).split())
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    bare = cell.strip("'").strip()
    return bare if cell.startswith("'") and (cell.endswith("'") or numeral(bare)) else cell


def folded(text: str) -> str:
    """Text without the differences that do not change a name: case, accents, and the kind of space or dash."""
    plain = text.replace("_", " ") if text.isascii() else normalize("NFKD", text).translate(_PLAIN)
    return plain_text(plain)
