"""The cells of one series in a wide table, which has a column, or several, for each time."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from hivsim.data.axis import refuse_date_as_age
from hivsim.data.cells import MAX_NUMBER_LENGTH, is_dated, is_label, is_position, numeral, with_interval
from hivsim.data.request import ESTIMATE, Pair, Request, Selection, bound_named, headed, with_bound
from hivsim.data.sheet import Row
from hivsim.data.split_dates import joined, part_of_year, pass_new_year
from hivsim.data.table import CODE_LENGTH, Table, choices, listing, matching
from hivsim.errors import InputError
from hivsim.language import times
from hivsim.language.text import Text

_QUALIFIED = (
    re.compile(r"(?P<time>.*?[\d\]Z])[ _.,:(-]+(?P<part>[^\W\d](?:\D|\d\d ?%)*?)\)?"),
    re.compile(r"(?P<part>[^\W\d][^\d]*?)[ _.,:(-]*(?P<time>\d.*?)\)?"),
)


class Heading(NamedTuple):
    """A column's time or age, and the rest of its heading: `2010_lower` is 2010 and ("lower",)."""

    position: str
    parts: tuple[str, ...]


Headings = dict[int, Heading]  # by column


def headings_across(table: Table, over_age: bool, all_qualified: bool = False) -> Headings:
    """The columns of a wide table, or none. With `all_qualified`, no heading need be a time alone."""
    found = {}
    for k, level in enumerate(table.levels):
        if position := min(filter(is_position, level), key=lambda c: is_dated(c) == over_age, default=""):
            found[k] = Heading(position, tuple(cell for cell in level if cell != position))
    known = {heading.position for heading in found.values()}
    for k, level in enumerate(table.levels):
        heading = None if k in found or len(level) != 1 else _qualified(level[0])
        if heading and (heading.position in known or (all_qualified and not over_age)):
            found[k] = heading
    found = dict(sorted(found.items()))
    positions = list(dict.fromkeys(heading.position for heading in found.values()))
    if len(found) < 2 or (len(found) == 2 and not (positions[-1][:4].isdigit() or is_dated(positions[-1]))):
        return {}
    if over_age:
        for cell in table.header.cells:
            refuse_date_as_age(cell, table.at(table.header))
    starts = [max(n.values.values()) if (n := numeral(p)) else times.readings(p)[0].start for p in positions]
    steps = {after > before for before, after in itertools.pairwise(starts)}
    are_dated = all(map(is_dated, positions)) or all(map(times.is_year, starts))
    if not are_dated and (len(steps) > 1 or (0 in found and len(table.rows) > 1)):
        return {}
    _refuse_other_columns(table, found)
    return found


def _qualified(cell: str) -> Heading | None:
    # The longest time at the end, as in DHIS2's "TX_NEW January 2020".
    for gap in re.finditer(r"[ _,:]+", cell[: 3 * MAX_NUMBER_LENGTH]) if cell[:1].isalpha() else ():
        if is_dated(cell[gap.end() :]):
            return Heading(cell[gap.end() :], (cell[: gap.start()].rstrip(" -."),))
    matches = (pattern.fullmatch(cell) for pattern in _QUALIFIED if len(cell) <= MAX_NUMBER_LENGTH)
    return next((Heading(m["time"], (m["part"],)) for m in matches if m and is_dated(m["time"])), None)


def _refuse_other_columns(table: Table, across: Headings) -> None:
    """No column among those of the times may be passed over in silence."""
    where, first, last = table.at(table.header), min(across), max(across)
    for k, cell in enumerate(table.header.cells):
        if k in across or k < first - 1:
            continue
        is_among = first < k < last and any(numeral(row.cell(k)) for row in table.rows)
        if re.match(r"\d{4}", cell) or times.is_impossible(cell) or (is_among and cell[:1].isdigit()):
            raise InputError(f"the heading '{cell}' is not a time", where, "Give the year alone.")
        if is_among and not cell:
            cause = f"column {k + 1} holds numbers, but has no heading"
            raise InputError(cause, where, "Give it its time, or name the sub-columns in a second row.")


def select_wide(table: Table, across: Headings, request: Request, summed: Sequence[Text]) -> Selection:
    """The row, or the rows of a sum, and the sub-column that a request means."""
    if not any(map(part_of_year, [*summed, *(request.spec.column or ())])):
        across = _with_parts_of_years(table, across, request)
    parts = [across[k].parts if k in across else () for k in range(len(table.levels))]
    terms = [name for name in summed if table.find(name) is None and headed(name, across, parts)]
    over = [table.column(name) for name in summed if name not in terms]
    for k in over:
        table = table.with_column(k, table.filled_down(k, is_wide=True))
    columns = [k for name in terms for k in headed(name, across, parts)] or list(across)
    rows = [row for row in table.rows if any(row.cell(k) for k in across)] or table.rows
    free = [k for k in range(len(parts)) if k not in across]
    bound, chosen = None, request.spec.column
    for name in chosen or [Text(request.name)]:
        named = headed(name, columns, parts) if name else []
        if named and (chosen or len(named) >= len({h.position for h in across.values()})):
            columns = named
        elif labelled := _labelled(name, rows, free):
            rows = labelled
        elif not chosen or (bound_named(name) == ESTIMATE and not all(parts[k] for k in columns)):
            continue
        elif bound_named(name) and any(with_interval(row.cell(k)) for row in rows for k in columns):
            bound = bound_named(name)
        else:
            _no_such_label(table, name, rows, free, [part for k in columns for part in parts[k]])
    if not terms:
        columns = _one_for_each_time(table, {k: across[k] for k in columns}, request)
    if not rows or (len(rows) > 1 and not over):
        cause = f"{len(rows)} rows of {table.file} could be meant"
        remedy = table.differences(rows, across) or "The table needs one row of values for the series."
        raise InputError(cause, request.spec.where, remedy)
    pairs = []
    for row in rows:
        table.check_width(row)
        labels = tuple(map(row.cell, over))
        for k in columns:
            group = (*labels, ", ".join(parts[k])) if terms else labels
            pairs.append(Pair(row, across[k].position, row.cell(k), group))
    words = [rows[0].cell(k) for k in free if is_label(rows[0].cell(k)) and k not in over]
    label = ", ".join([*words, *(() if terms else parts[columns[0]])])
    names = (*(table.header.cells[k] for k in over), *(["columns"] if terms else []))
    selection = Selection(dataclasses.replace(table, rows=rows), pairs, label, tuple(across), names)
    return with_bound(selection, bound) if bound else selection


def _with_parts_of_years(table: Table, across: Headings, request: Request) -> Headings:
    """Quarters or months under their years are times; a year's total beside them is left out."""
    years = itertools.groupby(across.values(), key=lambda heading: heading.position)
    fiscal = any(pass_new_year(p for h in year for p in h.parts if part_of_year(p)) for _, year in years)
    found = {}
    for k, (year, parts) in across.items():
        for part in parts:
            if (unit := part_of_year(part)) and is_dated(year):
                position = joined({"year": year, unit: part}, request.spec, table, table.header, fiscal)
                found[k] = Heading(position, tuple(other for other in parts if other != part))
    are_totals = all(matching("total", across[k].parts) for k in across.keys() - found.keys())
    return found if found and are_totals and all(is_position(h.position) for h in found.values()) else across


def _labelled(name: str, rows: list[Row], free: list[int]) -> list[Row]:
    labels = [(row, row.cell(k)) for row in rows for k in free if is_label(row.cell(k))]
    hits = matching(name, [label for _, label in labels])
    return list({labels[k][0].line: labels[k][0] for k in hits}.values())


def _no_such_label(table: Table, name: Text, rows: list[Row], free: list[int], parts: list[str]) -> None:
    labels = [(row.cell(k), k) for row in rows for k in free if is_label(row.cell(k))]
    words = [label for label, k in labels if k not in table.used and len(label) > CODE_LENGTH]
    if parts:
        cause = f"{table.file} has no sub-column or row labelled '{name}'"
        raise InputError(cause, name.where, choices(name, parts, "Each time has the sub-columns"))
    if words or len(rows) > 1 or (labels and not table.used) or bound_named(name):
        cause = f"{table.file} has a column for each time, and no row labelled '{name}'"
        remedy = choices(name, (label for label, _ in labels), "The labels are")
        raise InputError(cause, name.where, f"{remedy} Name one, or leave `column` out.")
    table.sheet.notes.append(f"{table.file} has no label '{name}'; the one row that `where` leaves is used")


def _one_for_each_time(table: Table, across: Headings, request: Request) -> list[int]:
    """The columns of one kind: the only one, or the one that the others qualify, as 2010_lower does 2010."""
    kinds = list(dict.fromkeys(heading.parts for heading in across.values()))
    plainest = min(kinds, key=len)
    columns = [k for k, heading in across.items() if heading.parts == plainest]
    is_whole = {across[k].position for k in columns} == {heading.position for heading in across.values()}
    if not is_whole or not all(set(plainest) <= set(kind) for kind in kinds):
        cause = f"{table.file} has {len(kinds)} sub-columns: {listing(', '.join(kind) for kind in kinds)}"
        raise InputError(cause, request.spec.where or table.at(table.header), "Name one with `column`.")
    return columns
