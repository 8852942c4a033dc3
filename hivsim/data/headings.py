"""Headings that take several rows, as `2010,,,2011,,` over `Low,Estimate,High,Low,Estimate,High`."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence

from hivsim.data.cells import is_dated, is_missing, is_position, numeral
from hivsim.data.sheet import Row

MAX_LEVELS = 4

Levels = list[tuple[str, ...]]
"""Each column's headings, from the top down."""


def stacked(above: Sequence[Row], header: Row, below: Sequence[Row]) -> tuple[Levels, int]:
    """The headings of each column, and how many of the rows below the header belong to them."""
    rows = [header]
    for row in itertools.takewhile(lambda row: _subdivides(rows, row), below[: MAX_LEVELS - 1]):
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
