"""Times that take several columns: a year beside a quarter, a week, or a month and perhaps a day."""

import calendar
import dataclasses
import itertools
import re
from collections.abc import Iterable, Mapping

from hivsim.data.axis import first_year, is_fiscal
from hivsim.data.cells import folded, is_missing, numeral
from hivsim.data.schema import CalendarSpec
from hivsim.data.sheet import Row
from hivsim.data.table import Table
from hivsim.errors import InputError
from hivsim.language import times
from hivsim.language.periods import month_number

# From the coarsest to the finest.
_HEADINGS = {
    "year": r"year|yr|annees?|ano|jahr|fy",
    "quarter": r"quarter|qtr|trimestre|quartal",
    "month": r"month|mois|mes|monat",
    "week": r"week|wk|semaine|semana|woche",
    "day": r"day|jour|dia|tag",
}
_FORM = r"(?:(?:iso|epi|calendar|fiscal|financial|report(?:ing)?) ?)?(?:{})(?: ?(?:name|no\.?|num|number|of \w+))?"
_LAST = {"quarter": 4, "month": 12, "week": 53, "day": 31}


def unit_of(heading: str) -> str | None:
    """The part of a date that a column's heading names."""
    text = folded(heading)
    return next((unit for unit, words in _HEADINGS.items() if re.fullmatch(_FORM.format(words), text)), None)


def date_columns(table: Table, columns: Iterable[int]) -> dict[str, int]:
    """Those of the columns that make up a date, by unit; none unless there is a year and a part of it."""
    found: dict[str, int] = {}
    headings = {k: table.header.cells[k] for k in columns}
    if {is_fiscal(heading) for heading in headings.values() if unit_of(heading) == "year"} == {True, False}:
        headings = {k: heading for k, heading in headings.items() if not is_fiscal(heading)}
    for k, heading in headings.items():
        if unit := unit_of(heading):
            cells = {row.cell(k) for row in table.rows}
            numbers = [n for cell in cells if (n := _number(cell, unit)) is not None]
            if numbers and all(times.is_year(n) if unit == "year" else n <= _LAST[unit] + 1 for n in numbers):
                found.setdefault(unit, k)
    for units in (("month", "day"), ("week",), ("month",), ("quarter",)):
        if found.keys() >= {"year", *units}:
            return {unit: found[unit] for unit in ("year", *units)}
    return {}


def part_of_year(heading: str) -> str | None:
    """The unit of a heading such as Jan or Q1."""
    if re.fullmatch(rf"(?:{_HEADINGS['quarter']}|q) ?[1-4]", folded(heading)):
        return "quarter"
    return "month" if month_number(heading[:40]) else None


def pass_new_year(headings: Iterable[str]) -> bool:
    """Whether the months of one year go on from December to January, as only a fiscal year's do."""
    return (12, 1) in itertools.pairwise(month_number(heading[:40]) for heading in headings)


def unpivoted(table: Table) -> Table:
    """A table with a column for each month or quarter, as one with a row for each."""
    units = {k: unit for k, cell in enumerate(table.header.cells) if (unit := part_of_year(cell))}
    if len(units) < 2 or len(set(units.values())) > 1:
        return table
    prefix = "fiscal " if pass_new_year(table.header.cells[k] for k in units) else ""
    rows, added = [], [prefix + units[min(units)], "value"]
    for row in table.rows:
        table.check_width(row)
        cells = ["" if k in units else row.cell(k) for k in range(len(table.levels))]
        rows += [Row(row.line, [*cells, table.header.cells[k], row.cell(k)]) for k in units]
    header = Row(table.header.line, [*table.header.cells, *added])
    return dataclasses.replace(table, header=header, rows=rows, levels=[*table.levels, *zip(added)])


def joined(cells: Mapping[str, str], spec: CalendarSpec, table: Table, row: Row, fiscal: bool = False) -> str:
    """The time that cells of a row spell, by unit. If they spell none, the text shows what they hold."""
    n = {unit: _number(cell, unit) for unit, cell in cells.items()}
    if None in n.values():
        words = [cell for unit, cell in cells.items() if n[unit] is None and not is_missing(cell)]
        return " and ".join([*words, *(cell or "nothing" for cell in cells.values() if cell not in words)])
    unit = next(unit for unit in n if unit != "year")
    year, number, is_split = n["year"] or 0, n[unit] or 0, _split_year(cells["year"]) is not None
    if (fiscal or is_split) and not spec.year_starts:
        cause = f"'{cells['year']}' looks like a fiscal year, whose first month is not given"
        raise InputError(cause, table.at(row), "Add it, as in `year_starts: July` or `year_starts: January`.")
    first = spec.year_starts or 1
    if first == 1 or not 1 <= number <= _LAST[unit]:
        return f"{year}-{n['month']:02}-{n['day']:02}" if "day" in n else f"{year}-{unit[0].upper()}{number}"
    if unit != "quarter" and ("day" in n or part_of_year(cells[unit]) != "month"):
        cause = f"the {unit} '{cells[unit]}' could be counted from January or from `year_starts`"
        remedy = "Give quarters, or months by name alone. For calendar years, give `year_starts: January`."
        raise InputError(cause, table.at(row), remedy)
    year = year if is_split else first_year(year, spec, table.at(row))
    if unit == "month":
        return f"{year + (number < first)}-M{number}"
    ends = (divmod(12 * year + first - 1 + 3 * (number - 1) + k, 12) for k in (0, 2))
    return " - ".join(f"{calendar.month_name[month + 1]} {y}" for y, month in ends)


def _split_year(text: str) -> int | None:
    """The first of two years such as 2019/20."""
    return next((int(period.start) for period in times.readings(text) if period.is_split_year), None)


def _number(cell: str, unit: str) -> int | None:
    if unit == "year" and (first := _split_year(cell)):
        return first
    if (found := numeral(cell)) and not found.is_ambiguous and not found.side:
        number = max(found.values.values())
        return int(number) if number.is_integer() and 0 <= number < 1e8 else None
    match = re.fullmatch(rf"(?:(?:{_HEADINGS[unit]}|[qwmt]) ?)(\d{{1,8}})", folded(cell[:40]))
    return int(match[1]) if match else month_number(cell[:40]) if unit == "month" else None
