"""A sheet as a table: its header, its columns by name, and the rows that a filter keeps."""

from __future__ import annotations

import dataclasses
import functools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from hivsim.data.axis import refuse_date_as_age
from hivsim.data.cells import folded, is_dated, is_label, is_missing, is_position, numeral, with_interval
from hivsim.data.schema import ANY_COLUMN
from hivsim.data.sheet import SAMPLE_ROWS, Row, Sheet
from hivsim.errors import NAMES_LISTED, InputError, Location, suggest
from hivsim.language import times
from hivsim.language.text import where_of

MAX_LEVELS = 4  # rows of headings
NAME_WIDTH = 80
CODE_LENGTH = 3  # a label this short, such as ZAF, is a code and not a word
_QUALIFIER = re.compile(r" ?[(\[,:%*]| - ")  # what may follow a name: "Prevalence (%)", "Cases - all ages"
_UNCERTAINTY = re.compile(
    r"\b(?:low(?:er)?|upper|high|min|max|minimum|maximum|[lu](?:b|ci|cl)|s[de]|error|deviation)\b"
)

Levels = list[tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a sheet below its header; `used` holds the columns that a filter has narrowed.

    `levels` has each column's headings from the top down, of which `header` has the whole.
    """

    sheet: Sheet
    header: Row
    rows: list[Row]
    levels: Levels
    used: frozenset[int] = frozenset()

    @property
    def file(self) -> str:
        return self.at(self.header).file

    def at(self, row: Row) -> Location:
        return self.sheet.at(row)

    def note(self, row: Row, text: str) -> None:
        self.sheet.notes.append(f"{self.at(row)}: {text}")

    def only(self, name: str, columns: Sequence[int]) -> int:
        """The one column that a name fits."""
        if len(columns) != 1:
            cause = f"'{name}' fits {len(columns)} columns: {listing(self.header.cells[k] for k in columns)}"
            raise InputError(cause, self.at(self.header), "Give the full name, or rename a column.")
        return columns[0]

    def find(self, name: str) -> int | None:
        """The position of a column, if there is one of that name."""
        found = matching(name, self.header.cells)
        return self.only(name, found) if found else None

    def column(self, name: str) -> int:
        """The position of a column that must be there."""
        if (position := self.find(name)) is None:
            remedy = choices(name, self.header.cells, "Its columns are")
            raise InputError(f"{self.file} has no column '{name}'", where_of(name), remedy)
        return position

    def holding(self, value: str) -> int | None:
        """The first column in which some row holds a value."""
        holds = _equal_to(value)
        return min((k for row in self.rows for k, cell in enumerate(row.cells) if holds(cell)), default=None)

    def filled_down(self, position: int, is_wide: bool = False) -> list[str]:
        """A column's cells, where a blank in a merged cell repeats the cell above it.

        In a wide table, a row with no label at all is not part of the row above.
        """
        cells, above = [], ""
        for row in self.rows:
            is_merged = not row.cell(position) and not any(map(is_label, row.cells[:position]))
            if not (is_merged and (not is_wide or any(map(is_label, row.cells)))):
                above = row.cell(position)
            cells.append(above)
        return cells

    def with_column(self, position: int, cells: Iterable[str]) -> Table:
        """The table with other cells in a column."""
        rows = list(self.rows)
        for k, (row, cell) in enumerate(zip(self.rows, cells, strict=True)):
            if cell != row.cell(position):
                rows[k] = Row(row.line, [*map(row.cell, range(position)), cell, *row.cells[position + 1 :]])
        return dataclasses.replace(self, rows=rows)

    def keeping(self, name: str, values: Sequence[str], is_wide: bool = False) -> Table:
        """The rows that hold one of `values` in a column."""
        position = self.holding(values[0]) if name == ANY_COLUMN else self.column(name)
        if position is None:
            labels = (cell for row in self.rows for cell in row.cells if is_label(cell))
            cause = f"no row of {self.file} holds '{values[0]}'"
            raise InputError(cause, where_of(values[0]), choices(values[0], labels, "It holds"))
        cells, heading = self.filled_down(position, is_wide), self.header.cell(position)
        lines = set[int]()
        for value in values:
            holds = _equal_to(value)
            kept = [row for row, cell in zip(self.rows, cells, strict=True) if holds(cell)]
            if not kept:
                if any(not p.days and not times.is_year(p.start) for p in times.readings(value)):  # an age
                    for cell, first in dict(zip(cells[::-1], self.rows[::-1], strict=True)).items():
                        refuse_date_as_age(cell, self.at(first))
                among = "that the other filters leave " if self.used else ""
                cause = f"no row of {self.file} {among}has '{value}' under '{heading}'"
                raise InputError(cause, where_of(value), choices(value, cells, "That column holds"))
            blank = (row for row in kept if value and not row.cell(position) and any(map(numeral, row.cells)))
            if row := next(blank, None):
                self.note(row, f"blanks under '{heading}' are read as '{value}', as above")
            if len(values) == 1 and (row := self._mistyped(position, value)):
                label = row.cell(position)[:NAME_WIDTH]
                self.note(row, f"{label!r} looks like '{value}' mistyped, and its row is left out")
            lines.update(row.line for row in kept)
        rows = [row for row in self.rows if row.line in lines]
        return dataclasses.replace(self, rows=rows, used=self.used | {position})

    def _mistyped(self, position: int, value: str) -> Row | None:
        """A row whose label occurs once and nearly is a value that occurs often."""
        counts = Counter(_letters(row.cell(position)) for row in self.rows)
        key, holds = _letters(value), _equal_to(value)
        if counts[key] < 2 or not is_label(value) or len(key) <= CODE_LENGTH:
            return None
        rare = [label for label, count in counts.items() if count == 1]
        near = {key, *(label for label in rare if key in label), *get_close_matches(key, rare, cutoff=0.8)}
        cells = ((row, row.cell(position)) for row in self.rows)
        return next((row for row, cell in cells if _letters(cell) in near and not holds(cell)), None)

    def check_width(self, row: Row) -> None:
        """Refuses a row whose cells have slipped to the right."""
        if self.sheet.delimiter and any(row.cells[len(self.header.cells) :]):
            cause = f"this row has {len(row.cells)} cells, but the header has {len(self.header.cells)}"
            remedy = f"Put quotes round any cell that holds {self.sheet.delimiter!r}, or name every column."
            raise InputError(cause, self.at(row), remedy)

    def differences(self, rows: Sequence[Row], ignored: Iterable[int]) -> str:
        """A remedy that names the columns which tell these rows apart; those with words come first."""
        others = sorted(set(range(len(self.header.cells))) - set(ignored))
        differing = [k for k in others if len({row.cell(k) for row in rows}) > 1]
        if not differing:
            return ""
        k = min(differing, key=lambda k: not any(is_label(row.cell(k)) for row in rows))
        heading, values = self.header.cells[k], listing(row.cell(k) for row in rows)
        adding = f", or add up counts with `sum: {heading}`" if heading else ""
        return f"Choose with `where: {{{heading or repr(ANY_COLUMN)}: ...}}` from {values}{adding}."


def as_table(sheet: Sheet, names: Sequence[str], column: str | None) -> Table:
    """The table under the row that holds most of the expected names; titles above it are left out."""
    top = [(k, row) for k, row in enumerate(sheet.rows[:SAMPLE_ROWS]) if sum(map(bool, row.cells)) > 1]
    if not top:
        where = sheet.at(sheet.rows[0]) if sheet.rows else Location(sheet.file)
        remedy = "A table needs a header and two columns, split by commas, semicolons or tabs."
        raise InputError("the file holds no table" if sheet.rows else "the file is empty", where, remedy)

    def fit(row: Row) -> int:
        # Beside numbers, the name of the values labels a row of a wide table.
        cells = row.cells[:SAMPLE_ROWS]
        expected = [*names, column] if column and not any(map(numeral, cells)) else names
        return sum(bool(matching(name, cells)) for name in expected)

    fits = {k: fit(row) for k, row in top}
    if not any(fits.values()):
        first = next((k for k, row in top if sum(map(is_position, row.cells)) > 1), len(sheet.rows))
        top = [(k, row) for k, row in top if k <= first]
    k, header = max(top, key=lambda item: (fits[item[0]], item[1].width))
    rows = [row for row in sheet.rows[k + 1 :] if row.cells != header.cells and not _is_comment(row)]
    header = Row(header.line, [header.cells[0].removeprefix("#").strip(), *header.cells[1:]])
    levels, taken = _stacked(sheet.rows[:k], header, rows)
    return Table(sheet, Row(header.line, [", ".join(level) for level in levels]), rows[taken:], levels)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("# ") or (row.cells[0].startswith("#") and not any(row.cells[1:]))


def _stacked(above: Sequence[Row], header: Row, below: Sequence[Row]) -> tuple[Levels, int]:
    """The headings of each column, and how many of the rows below the header belong to them.

    Headings may take several rows, as `2010,,,2011,,` over `Low,Estimate,High,Low,Estimate,High`.
    """
    rows = [header]
    for row in below[: MAX_LEVELS - 1]:
        if not _subdivides(rows, row):
            break
        rows.append(row)
    taken = len(rows) - 1
    for row in reversed(above[-MAX_LEVELS:]):
        if sum(map(bool, row.cells)) < 2 or _repeats([row, *rows]) >= _repeats(rows):
            break
        rows.insert(0, row)
    return _levels(rows), taken


def _repeats(rows: list[Row]) -> int:
    named = [level for level in _levels(rows) if level]
    return len(named) - len(set(named))


def _subdivides(rows: list[Row], row: Row) -> bool:
    """Whether a row names the parts of headings that span several columns."""
    last, levels = rows[-1], _levels(rows)
    counts = Counter(levels)
    first = next((k for k, cell in enumerate(last.cells) if cell), 0)
    named = [k for k, cell in enumerate(row.cells) if cell]
    parts = {k for k in named if k > first and (not last.cell(k) or counts[levels[k]] > 1)}
    spanned = parts | {k - 1 for k in parts if row.cell(k - 1)}
    if len(spanned) < 2 or all(is_missing(row.cells[k]) for k in parts):
        return False
    if any(is_position(row.cells[k]) or numeral(row.cells[k]) for k in named if k not in spanned):
        return False
    cells = [row.cells[k] for k in spanned]
    if any(numeral(cell) and with_interval(cell) for cell in cells):  # estimates, as UNAIDS prints them
        return False
    if any(map(is_dated, cells)):  # times under a heading, unless they are a row of data
        return len(parts) > 1 and all(map(is_dated, cells)) and not any(map(is_position, last.cells))
    return all(is_position(c) and not c[-1].isdigit() for c in cells if numeral(c) and c[0] != "<")


def _levels(rows: list[Row]) -> Levels:
    width = max(len(row.cells) for row in rows)
    spread = [[rows[-1].cell(k) for k in range(width)]]
    for depth in reversed(range(len(rows) - 1)):
        spread.insert(0, _spread(rows[depth], spread[0], rows[:depth]))
    return [tuple(dict.fromkeys(filter(None, column))) for column in zip(*spread, strict=True)]


def _spread(row: Row, below: list[str], above: list[Row]) -> list[str]:
    """A row's headings in every column that they span."""
    cells = [row.cell(k) for k in range(len(below))]
    counts = Counter(below)
    grouped = [k for k, cell in enumerate(below) if cell and counts[cell] > 1]
    # A heading that is centred over its columns is moved to the first of them.
    if grouped and not cells[start := grouped[0]]:
        first = next((k for k in grouped if cells[k]), start)
        count = sum(map(bool, cells[start - 1 :]))
        is_own = start > 0 and not below[start - 1] and count == counts[below[start]]
        if not is_own and len(set(below[start : first + 1])) == first + 1 - start:
            end = grouped[-1] + 1
            cells[start:end] = [*cells[first:end], *[""] * (first - start)]
    for k in range(1, len(cells)):
        if not cells[k] and below[k] and not any(higher.cell(k) for higher in above):
            cells[k] = cells[k - 1]
    return cells


def matching(name: str, cells: Sequence[str]) -> list[int]:
    """The cells that are this name: as typed, else in another case, else with a qualifier after it."""
    if same := [k for k, cell in enumerate(cells) if cell == name]:
        return same
    key, keys = folded(name), [folded(cell.removeprefix("#")) for cell in cells]
    if key in keys or not key:
        return [k for k, other in enumerate(keys) if other == key]
    longer = [k for k, text in enumerate(keys) if text.startswith(key) and _QUALIFIER.match(text, len(key))]
    # "Cases (lower bound)" does not stand in for "Cases".
    return [] if all(_UNCERTAINTY.search(keys[k], len(key)) for k in longer) else longer


def listing(cells: Iterable[str]) -> str:
    """The different cells, quoted; a long list is cut short."""
    shown = [repr(cell[:NAME_WIDTH]) for cell in dict.fromkeys(cells) if cell]
    more = f" and {len(shown) - NAMES_LISTED} more" if len(shown) > NAMES_LISTED else ""
    return ", ".join(shown[:NAMES_LISTED]) + more or "nothing"


def choices(name: str, cells: Iterable[str], introduction: str) -> str:
    """A remedy that gives the nearest of the cells, and lists them."""
    known = [cell for cell in dict.fromkeys(cells) if cell]
    sample = [cell[:NAME_WIDTH] for cell in known[: SAMPLE_ROWS * 10]]
    longer = [cell for cell in sample if _letters(name) and _letters(cell).startswith(_letters(name))]
    nearest = suggest(longer[0] if longer else name, sample)
    return f"{nearest + ' ' if nearest.endswith('?') else ''}{introduction} {listing(known)}."


@functools.lru_cache(SAMPLE_ROWS)
def _letters(cell: str) -> str:
    return "".join(filter(str.isalnum, folded(cell[:NAME_WIDTH])))


def _equal_to(value: str) -> Callable[[str], bool]:
    key = folded(value)
    number = re.fullmatch(r"[1-9]\d*|0", value)  # a spreadsheet may save 404 as 404.0
    return functools.cache(lambda cell: folded(cell) == key or bool(number and cell == f"{value}.0"))
