"""The cells of one series, from a long table (a row for each time) or a wide one (a column for each)."""

from __future__ import annotations

import dataclasses
import itertools
import re
from collections.abc import Sequence

from hivsim.data.axis import is_dated, is_position, refuse_date_as_age
from hivsim.data.cells import folded, is_label, is_missing, numeral, with_interval
from hivsim.data.fiscal import is_fiscal
from hivsim.data.request import Pair, Request, Selection, bound_named, headed, with_bound
from hivsim.data.schema import ANY_COLUMN
from hivsim.data.sheet import Row, Sheet
from hivsim.data.split_dates import date_columns, joined, part_of_year, unit_of, unpivoted
from hivsim.data.sums import groups_within
from hivsim.data.table import Table, as_table, listing, matching
from hivsim.data.wide import Heading, headings_across, select_wide
from hivsim.errors import InputError
from hivsim.language import times
from hivsim.language.text import Text, where_of

# Tried only if the table is not wide. The first are DHIS2's.
_PERIOD_NAMES = (
    *("periodid", "period id", "periodcode", "period code", "period", "pe", "periodname", "period name"),
    *(
        "time period",
        "periode",
        "periodo",
        "fiscal year",
        "financial year",
        "fy",
        "survey year",
        "surveyyear",
    ),
    *("quarter", "epiweek", "epi week", "iso week", "yearmonth", "year month", "yearweek", "year week"),
    *("mois", "mes", "semaine", "semana", "fecha", "datum"),
)
_VALUE_NAMES = ("value", "data value", "obs value")
_IDENTIFIER = re.compile(r"(?:.* |period|organisationunit|data)(?:id|code)|id|code")
_DAY_COUNT = re.compile(r"[2-5]\d{4}(?:\.\d+)?")
_AMOUNT = re.compile(
    r"[~≈$€£]? ?\d[\d.,]*(?: ?(?:k|m|bn|thousand|million|billion|\*+|[(±].*))?", re.IGNORECASE
)
_SUMMARY = re.compile(r"(?:grand |sub ?)?total|sum|mean|average|all\b|source|note", re.IGNORECASE)


def select(sheet: Sheet, request: Request, notes: list[str]) -> Selection:
    """The cells that a request means."""
    spec = request.spec
    table, axis, across = _arranged(sheet, request)
    if axis is not None:
        table = _with_merged_times(table, axis)
    summed = spec.sum or [name for name in request.usual.sum if table.find(name) is not None]
    for name, values in {**request.usual.rows, **spec.rows}.items():
        if name in spec.rows or name == ANY_COLUMN or table.find(name) is not None:
            is_summed = name != ANY_COLUMN and matching(name, summed)
            table = table.keeping(
                name, groups_within(table, name, values) if is_summed else values, bool(across), notes
            )
    if axis is None:
        return select_wide(table, across, request, summed, notes)
    table, request = _with_named_rows(table, request, notes)
    is_chosen = request.spec.column or (request.name and table.find(request.name) is not None)
    if unit_of(table.header.cells[axis]) == "year" and not is_chosen and not any(map(part_of_year, summed)):
        table = unpivoted(table)
    return _long(table, axis, request, summed, notes)


def _with_named_rows(table: Table, request: Request, notes: list[str]) -> tuple[Table, Request]:
    """In a long table, `column` may name a label of rows, as DHIS2's data elements are."""
    names = []
    for name in request.spec.column or ():
        if (
            headed(name, range(len(table.levels)), table.levels)
            or not is_label(name)
            or table.holding(name) is None
        ):
            names.append(name)
        else:
            table = table.keeping(ANY_COLUMN, [name], False, notes)
    return table, dataclasses.replace(request, spec=request.spec.model_copy(update={"column": names or None}))


def _arranged(sheet: Sheet, request: Request) -> tuple[Table, int | None, dict[int, Heading]]:
    """The table, with its column of times if it is long, and else with the columns that have a time each."""
    spec, axes = request.spec, request.axis or request.usual_axes
    expected = [*axes, *spec.rows, *request.usual.rows, *spec.sum]
    expected = [name for name in expected if name != ANY_COLUMN]
    column = spec.column[0] if spec.column else request.name
    table = as_table(sheet, expected, column)
    if (axis := _axis(table, axes)) is not None:
        return table, axis, {}
    if across := headings_across(table, request.over_age):
        return table, None, across
    if not request.axis and not request.over_age:
        by_period = as_table(sheet, [*expected, *_PERIOD_NAMES], column)
        if (axis := _axis(by_period, _PERIOD_NAMES)) is not None:
            return by_period, axis, {}
    named = next((k for k in map(table.find, axes) if k is not None), None)
    if named is None and (across := headings_across(table, request.over_age, all_qualified=True)):
        return table, None, across
    return table, _missing_axis(table, request) if named is None else named, {}


def _axis(table: Table, names: Sequence[str]) -> int | None:
    found = (k for k in map(table.find, names) if k is not None)
    return next((k for k in found if any(is_position(row.cell(k)) for row in table.rows)), None)


def _missing_axis(table: Table, request: Request) -> int:
    if all(is_position(cell) or is_missing(cell) for cell in table.header.cells):
        remedy = "Add a first row that names the columns."
        raise InputError("the table has no header", table.sheet.at(table.header), remedy)
    if request.axis:
        return table.column(request.axis[0])
    if not request.over_age and (parts := date_columns(table, range(len(table.levels)))):
        return parts["year"]
    cause = f"{table.file} has no column '{request.usual_axes[0]}'"
    remedy = f"Say which to use. Its columns are {listing(table.header.cells)}."
    raise InputError(cause, where_of(request.usual_axes[0]) or request.spec.where, remedy)


def _with_merged_times(table: Table, axis: int) -> Table:
    """A time that is written once for several rows, which labels or months on its right tell apart."""
    if all(row.cell(axis) for row in table.rows):
        return table
    parts = [k for k, heading in enumerate(table.header.cells) if k > axis and unit_of(heading)]

    def is_told_apart(row: Row) -> bool:
        has_label = any(map(is_label, row.cells[axis:])) or any(map(row.cell, parts))
        return has_label and any(map(numeral, row.cells))

    cells = zip(table.rows, table.filled_down(axis), strict=True)
    return table.with_column(axis, [cell if is_told_apart(row) else row.cell(axis) for row, cell in cells])


def _long(table: Table, axis: int, request: Request, summed: Sequence[Text], notes: list[str]) -> Selection:
    terms = _sub_columns(table, summed, request)
    over = [] if terms else [table.column(name) for name in summed]
    if axis in over:
        cause = f"the series runs over '{table.header.cells[axis]}', so it cannot be summed over it"
        raise InputError(cause, summed[over.index(axis)].where, "Name the column of sex or age in `sum`.")
    if _are_terms(table, axis, over, request):
        terms, over = over, []
    for k in over:
        table = table.with_column(k, table.filled_down(k))
    axis, parts = _time_columns(table, axis, request, over, notes)
    timed = (axis, *parts.values())
    column, bound = (terms[0], None) if terms else _value_column(table, {*timed, *over}, request)
    heading = table.header.cells[axis]
    pairs, are_dates = [], "date" in folded(heading).split()
    fiscal = any(is_fiscal(table.header.cells[k]) for k in parts.values())
    for row in table.rows:
        cells = {unit: row.cell(k) for unit, k in parts.items()}
        position = joined(cells, request.spec, table, row, fiscal) if parts else row.cell(axis)
        if are_dates and _DAY_COUNT.fullmatch(position):
            cause = f"'{position}' looks like a spreadsheet's count of days, not a date"
            raise InputError(cause, table.sheet.at(row), "Format the column as dates, such as 2004-03-31.")
        if is_position(position):
            table.check_width(row)
            pairs += [Pair(row, position, row.cell(k), (table.header.cells[k],)) for k in terms] or [
                Pair(row, position, row.cell(column), tuple(map(row.cell, over)))
            ]
        elif any(_SUMMARY.match(cell) for cell in (position, row.cells[0])):
            if numeral(row.cell(column)):
                notes.append(
                    f"{table.sheet.at(row)}: the row '{(position or row.cells[0])[:40]}' is left out"
                )
        elif numeral(row.cell(column)) or _is_run_together(row):
            raise _not_a_position(table, row, position, heading, request.over_age)
    label = " + ".join(table.header.cells[k] for k in terms or [column])
    names = ("columns",) if terms else tuple(table.header.cells[k] for k in over)
    selection = Selection(table, pairs, label, (*timed, column, *terms), names, heading)
    return with_bound(selection, bound) if bound else selection


def _not_a_position(table: Table, row: Row, position: str, heading: str, over_age: bool) -> InputError:
    if over_age:
        refuse_date_as_age(position, table.sheet.at(row))
    fault = "is not on the calendar" if times.is_impossible(position) else "is not a time or an age"
    remedy = "Give a number, or a range such as 15-19 or 65+." if over_age else times.SPELLINGS
    return InputError(f"'{position[:40]}' under '{heading}' {fault}", table.sheet.at(row), remedy)


def _is_run_together(row: Row) -> bool:
    """Whether a row looks like data that was typed with another delimiter."""
    return bool(re.match(r"\d[\d.]*[;,| ]+\d", row.cells[0]))


def _sub_columns(table: Table, summed: Sequence[Text], request: Request) -> list[int]:
    """The columns to add where `sum` names one row of headings and `column` the other."""
    found = []
    for name in summed if request.spec.column else ():
        columns = [k for k, level in enumerate(table.levels) if len(level) > 1]
        for part in (name, *(request.spec.column or ())):
            columns = headed(part, columns, table.levels)
        if len(columns) != 1:
            return []
        found += columns
    return found


def _are_terms(table: Table, axis: int, over: list[int], request: Request) -> bool:
    """Whether `sum` names columns of values, such as Male and Female, and not columns of labels."""
    cells = [row.cell(k) for row in table.rows if is_position(row.cell(axis)) for k in over]
    has_own = request.spec.column or (request.name and table.find(request.name) is not None)
    return len(over) > 1 and not has_own and not any(map(is_label, cells))


def _time_columns(
    table: Table, axis: int, request: Request, over: list[int], notes: list[str]
) -> tuple[int, dict[str, int]]:
    """The column of times, and the columns that make up the time if there are several."""
    if len(request.axis) > 1:
        parts = date_columns(table, map(table.column, request.axis))
        if len(parts) != len(request.axis):
            remedy = "Name a column of years, and one of quarters, weeks or months; with months, one of days."
            raise InputError("these columns do not make up a date", where_of(request.axis[0]), remedy)
        return axis, parts
    if request.over_age or not unit_of(table.header.cells[axis]):
        return axis, {}
    taken = {*over, *(k for name in request.spec.column or () for k in matching(name, table.header.cells))}
    free = [k for k in range(len(table.levels)) if k not in taken]
    free = [k for k in free if k not in table.used or k == axis or unit_of(table.header.cells[k]) == "year"]
    keys = [tuple(map(row.cell, (axis, *over))) for row in table.rows if is_position(row.cell(axis))]
    is_enough = bool(keys) and (request.replicates or len(set(keys)) == len(keys))
    parts = date_columns(table, free)
    if axis not in parts.values():
        finer = (k for k in free if k != axis and _is_finer(table, k))
        return axis if request.axis or is_enough else next(finer, axis), {}
    if not (request.axis and is_enough):
        return axis, parts
    if axis == parts["year"] or len({row.cell(parts["year"]) for row in table.rows}) > 1:
        names = ", ".join(table.header.cells[k] for k in parts.values())
        notes.append(
            f"{table.file}: only '{table.header.cells[axis]}' is read as the time; `time: [{names}]` reads it in full"
        )
    return axis, {}


def _is_finer(table: Table, k: int) -> bool:
    """Whether a column beside the years has whole dates or periods."""
    heading = folded(table.header.cells[k])
    is_named = heading in ("date", *_PERIOD_NAMES) or unit_of(heading) not in (None, "year")
    return is_named and any(is_dated(row.cell(k)) for row in table.rows)


def _has_amounts(table: Table, k: int) -> bool:
    """Whether a column is meant for values, though it has them as 980k or 12 (3.4)."""
    cells = [cell for row in table.rows if not is_missing(cell := row.cell(k))]
    return bool(cells) and all(_AMOUNT.fullmatch(cell) and not times.readings(cell) for cell in cells)


def _value_column(table: Table, taken: set[int], request: Request) -> tuple[int, int | None]:
    """The column of values, and the end of the cells' intervals if `column` names one."""
    cells, bound = table.header.cells, None
    if names := request.spec.column:
        columns = list(range(len(cells)))
        for name in names:
            narrowed = headed(name, columns, table.levels)
            has_intervals = not narrowed and any(
                with_interval(r.cell(k)) for r in table.rows for k in columns
            )
            if has_intervals and len(names) > 1 and bound_named(name):
                bound = bound_named(name)
            else:
                columns = narrowed or [k for k in [table.column(name)] if k in columns]
        if len(columns) != 1:
            cause = f"'{', '.join(names)}' fits {len(columns)} columns: {listing(cells[k] for k in columns)}"
            raise InputError(cause, table.sheet.at(table.header), "Give the full name, or rename a column.")
        return columns[0], bound
    if request.name and (named := table.find(request.name)) is not None and named not in taken:
        return named, None
    others = [
        k
        for k, heading in enumerate(cells)
        if k not in taken and k not in table.used and folded(heading)
        if any(numeral(row.cell(k)) for row in table.rows) or _has_amounts(table, k)
    ]
    if len(others) > 1:
        names_of = {k: folded(cells[k]) for k in others}
        others = [k for k in others if names_of[k] in _VALUE_NAMES] or [
            k
            for k in others
            if not (_IDENTIFIER.fullmatch(names_of[k]) or unit_of(cells[k]) or names_of[k] in _PERIOD_NAMES)
        ]
    if len(others) != 1:
        cause = f"{len(others)} columns of {table.file} could hold the values"
        free = [k for k in range(len(cells)) if k not in taken | table.used]
        words = ((row, row.cell(k)) for k in reversed(free) for row in table.rows if is_label(row.cell(k)))
        for row, cell in itertools.islice(words, 0 if others else 1):
            cause += f": '{cell[:40]}' on line {row.line} is not a number"
        remedy = f"Name one with `column`. Its columns are {listing(cells)}."
        raise InputError(cause, request.spec.where, remedy)
    return others[0], None
