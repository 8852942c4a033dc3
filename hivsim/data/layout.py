"""The cells of one series, from a long table (a row for each time) or a wide one (a column for each)."""

import dataclasses
import itertools
import re
from collections.abc import Sequence

from hivsim.data.axis import is_fiscal, refuse_date_as_age
from hivsim.data.cells import folded, is_dated, is_label, is_missing, is_position, numeral, with_interval
from hivsim.data.request import Pair, Request, Selection, bound_named, headed, with_bound
from hivsim.data.schema import ANY_COLUMN
from hivsim.data.sheet import Row, Sheet
from hivsim.data.split_dates import date_columns, joined, part_of_year, unit_of, unpivoted
from hivsim.data.sums import groups_within
from hivsim.data.table import Table, as_table, listing, matching
from hivsim.data.wide import Headings, headings_across, select_wide
from hivsim.errors import InputError
from hivsim.language import times
from hivsim.language.text import Text, where_of

# Tried only if the table is not wide. The first are DHIS2's.
_PERIOD_NAMES = (
    *("periodid", "period id", "periodcode", "period code", "period", "pe", "periodname", "period name"),
    *("time period", "periode", "periodo", "fiscal year", "financial year", "fy"),
    *("survey year", "surveyyear", "quarter", "epiweek", "epi week", "iso week", "yearmonth", "year month"),
    *("yearweek", "year week", "mois", "mes", "semaine", "semana", "fecha", "datum"),
)
_VALUE_NAMES = ("value", "data value", "obs value")
_KEY = re.compile("|".join([r"(?:.* |period|organisationunit|data)?(?:id|code)", *_PERIOD_NAMES]))
_DAY_COUNT = re.compile(r"[2-5]\d{4}(?:\.\d+)?")
_AMOUNT = re.compile(r"(?i)[~≈$€£]? ?\d[\d.,]*(?: ?(?:k|m|bn|thousand|million|billion|\*+|[(±].*))?")
_OTHER_DELIMITER = re.compile(r"\d[\d.]*[;,| ]+\d")  # a row of data that stands in one cell
_AGE_SPELLINGS = "Give a number, or a range such as 15-19 or 65+."
_SUMMARY = re.compile(r"(?:grand |sub ?)?total|sum|mean|average|all\b|source|note", re.IGNORECASE)


def select(sheet: Sheet, request: Request) -> Selection:
    """The cells that a request means."""
    spec = request.spec
    table, axis, across = _arranged(sheet, request)
    if axis is not None:
        table = _with_merged_times(table, axis)
    summed = spec.sum or [name for name in request.usual.sum if table.find(name) is not None]
    for name, values in {**request.usual.rows, **spec.rows}.items():
        if name in spec.rows or name == ANY_COLUMN or table.find(name) is not None:
            if name != ANY_COLUMN and matching(name, summed):
                values = groups_within(table, name, values)
            table = table.keeping(name, values, bool(across))
    if axis is None:
        return select_wide(table, across, request, summed)
    names = []
    for name in spec.column or ():  # it may be a label of rows, as DHIS2's data elements are
        is_heading = headed(name, range(len(table.levels)), table.levels)
        if not is_heading and is_label(name) and table.holding(name) is not None:
            table = table.keeping(ANY_COLUMN, [name])
        else:
            names.append(name)
    request = dataclasses.replace(request, spec=spec.model_copy(update={"column": names}))
    return _select_long(table, axis, request, summed)


def _arranged(sheet: Sheet, request: Request) -> tuple[Table, int | None, Headings]:
    """The table, with its column of times if it is long, and else with the columns that have a time each."""
    spec, axes = request.spec, request.axis or request.usual_axes
    expected = [name for name in (*axes, *spec.rows, *request.usual.rows, *spec.sum) if name != ANY_COLUMN]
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
    if (axis := next((k for k in map(table.find, axes) if k is not None), None)) is not None:
        return table, axis, {}
    if across := headings_across(table, request.over_age, all_qualified=True):
        return table, None, across
    if all(is_position(cell) or is_missing(cell) for cell in table.header.cells):
        remedy = "Add a first row that names the columns."
        raise InputError("the table has no header", table.at(table.header), remedy)
    if request.axis:
        return table, table.column(axes[0]), {}
    if not request.over_age and (parts := date_columns(table, range(len(table.levels)))):
        return table, parts["year"], {}
    remedy = f"Say which to use. Its columns are {listing(table.header.cells)}."
    raise InputError(f"{table.file} has no column '{axes[0]}'", where_of(axes[0]) or spec.where, remedy)


def _axis(table: Table, names: Sequence[str]) -> int | None:
    found = (k for k in map(table.find, names) if k is not None)
    return next((k for k in found if any(is_position(row.cell(k)) for row in table.rows)), None)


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


def _select_long(table: Table, axis: int, request: Request, summed: Sequence[Text]) -> Selection:
    is_chosen = request.spec.column or (request.name and table.find(request.name) is not None)
    if unit_of(table.header.cells[axis]) == "year" and not is_chosen and not any(map(part_of_year, summed)):
        table = unpivoted(table)
        is_chosen = request.name and table.find(request.name) is not None
    headings, terms = table.header.cells, _sub_columns(table, summed, request)
    over = [] if terms else [table.column(name) for name in summed]
    if axis in over:
        cause = f"the series runs over '{headings[axis]}', so it cannot be summed over it"
        raise InputError(cause, summed[over.index(axis)].where, "Name the column of sex or age in `sum`.")
    labels = (row.cell(k) for row in table.rows if is_position(row.cell(axis)) for k in over)
    if len(over) > 1 and not is_chosen and not any(map(is_label, labels)):
        terms, over = over, []  # `sum` names columns of values, such as Male and Female
    for k in over:
        table = table.with_column(k, table.filled_down(k))
    axis, parts = _time_columns(table, axis, request, over)
    timed = (axis, *parts.values())
    column, bound = (terms[0], None) if terms else _value_column(table, {*timed, *over}, request)
    pairs, are_dates = [], "date" in folded(headings[axis]).split()
    fiscal = any(is_fiscal(headings[k]) for k in parts.values())
    for row in table.rows:
        cells = {unit: row.cell(k) for unit, k in parts.items()}
        position = joined(cells, request.spec, table, row, fiscal) if parts else row.cell(axis)
        if are_dates and _DAY_COUNT.fullmatch(position):
            cause = f"'{position}' looks like a spreadsheet's count of days, not a date"
            raise InputError(cause, table.at(row), "Format the column as dates, such as 2004-03-31.")
        if is_position(position):
            table.check_width(row)
            for k in terms or [column]:
                group = (headings[k],) if terms else tuple(map(row.cell, over))
                pairs.append(Pair(row, position, row.cell(k), group))
        elif _SUMMARY.match(position) or _SUMMARY.match(row.cells[0]):
            if numeral(row.cell(column)):
                table.note(row, f"the row '{(position or row.cells[0])[:40]}' is left out")
        elif numeral(row.cell(column)) or _OTHER_DELIMITER.match(row.cells[0]):
            if request.over_age:
                refuse_date_as_age(position, table.at(row))
            fault = "is not on the calendar" if times.is_impossible(position) else "is not a time or an age"
            remedy = _AGE_SPELLINGS if request.over_age else times.SPELLINGS
            raise InputError(f"'{position[:40]}' under '{headings[axis]}' {fault}", table.at(row), remedy)
    label = " + ".join(headings[k] for k in terms or [column])
    names = ("columns",) if terms else tuple(headings[k] for k in over)
    selection = Selection(table, pairs, label, (*timed, column, *terms), names, headings[axis])
    return with_bound(selection, bound) if bound else selection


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


def _time_columns(table: Table, axis: int, request: Request, over: list[int]) -> tuple[int, dict[str, int]]:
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
        cause = f"{table.file}: only '{table.header.cells[axis]}' is read as the time"
        table.sheet.notes.append(f"{cause}; `time: [{names}]` reads it in full")
    return axis, {}


def _is_finer(table: Table, k: int) -> bool:
    """Whether a column beside the years has whole dates or periods."""
    heading = folded(table.header.cells[k])
    is_named = heading in ("date", *_PERIOD_NAMES) or unit_of(heading) not in (None, "year")
    return is_named and any(is_dated(row.cell(k)) for row in table.rows)


def _has_values(table: Table, k: int) -> bool:
    """Whether a column has numbers, or is meant for them though it has them as 980k or 12 (3.4)."""
    if any(numeral(row.cell(k)) for row in table.rows):
        return True
    cells = [cell for row in table.rows if not is_missing(cell := row.cell(k))]
    return bool(cells) and all(_AMOUNT.fullmatch(cell) and not times.readings(cell) for cell in cells)


def _value_column(table: Table, taken: set[int], request: Request) -> tuple[int, int | None]:
    """The column of values, and the end of the cells' intervals if `column` names one."""
    cells, bound = table.header.cells, None
    if names := request.spec.column:
        columns = list(range(len(cells)))
        for name in names:
            narrowed = headed(name, columns, table.levels)
            intervals = (with_interval(row.cell(k)) for row in table.rows for k in columns)
            if not narrowed and len(names) > 1 and bound_named(name) and any(intervals):
                bound = bound_named(name)
            else:
                columns = narrowed or [k for k in [table.column(name)] if k in columns]
        return table.only(", ".join(names), columns), bound
    if request.name and (named := table.find(request.name)) is not None and named not in taken:
        return named, None
    free = [k for k in range(len(cells)) if k not in taken | table.used]
    others = [k for k in free if folded(cells[k]) and _has_values(table, k)]
    if len(others) > 1:
        usual = [k for k in others if folded(cells[k]) in _VALUE_NAMES]
        others = usual or [k for k in others if not (_KEY.fullmatch(folded(cells[k])) or unit_of(cells[k]))]
    if len(others) != 1:
        cause = f"{len(others)} columns of {table.file} could hold the values"
        words = ((row, row.cell(k)) for k in reversed(free) for row in table.rows if is_label(row.cell(k)))
        for row, cell in itertools.islice(words, 0 if others else 1):
            cause += f": '{cell[:40]}' on line {row.line} is not a number"
        remedy = f"Name one with `column`. Its columns are {listing(cells)}."
        raise InputError(cause, request.spec.where, remedy)
    return others[0], None
