"""Times that take several columns: a year beside a quarter, a week, or a month and perhaps a day."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from hivsim.config import times
from hivsim.config.data.cells import folded, is_missing, numeral
from hivsim.config.data.table import Table

# From the coarsest to the finest.
_HEADINGS = {
    "year": r"year|yr|annees?|ano|jahr",
    "quarter": r"quarter|qtr|trimestre|quartal",
    "month": r"month|mois|mes|monat",
    "week": r"week|wk|semaine|semana|woche",
    "day": r"day|jour|dia|tag",
}
_LARGEST = {"year": 2199, "quarter": 4, "month": 12, "week": 53, "day": 31}


def unit_of(heading: str) -> str | None:
    """The part of a date that a column's heading names."""
    form = r"(?:(?:iso|epi|calendar|report(?:ing)?) ?)?(?:{})(?: ?(?:name|no\.?|num|number|of \w+))?"
    return next(
        (u for u, words in _HEADINGS.items() if re.fullmatch(form.format(words), folded(heading))), None
    )


def date_columns(table: Table, columns: Iterable[int]) -> dict[str, int]:
    """Those of the columns that make up a date, by unit; none unless there is a year and a part of it."""
    found: dict[str, int] = {}
    for k in columns:
        unit = unit_of(table.header.cells[k])
        numbers = [_number(cell, unit) for cell in {row.cell(k) for row in table.rows}] if unit else []
        counts = [number for number in numbers if number is not None]
        if (
            unit
            and counts
            and all(times.is_year(n) if unit == "year" else n <= _LARGEST[unit] + 1 for n in counts)
        ):
            found.setdefault(unit, k)
    for units in (("month", "day"), ("week",), ("month",), ("quarter",)):
        if found.keys() >= {"year", *units}:
            return {unit: found[unit] for unit in ("year", *units)}
    return {}


def joined(cells: Mapping[str, str]) -> str:
    """The time that cells spell, by unit. If they spell none, the text shows what they hold."""
    n = {unit: _number(cell, unit) for unit, cell in cells.items()}
    if None in n.values():
        words = [cell for unit, cell in cells.items() if n[unit] is None and not is_missing(cell)]
        return " and ".join([*words, *(cell or "nothing" for cell in cells.values() if cell not in words)])
    if "day" in n:
        return f"{n['year']}-{n['month']:02}-{n['day']:02}"
    unit = next(unit for unit in n if unit != "year")
    return f"{n['year']}-{unit[0].upper()}{n[unit]}"


def _number(cell: str, unit: str) -> int | None:
    if (found := numeral(cell)) and not found.is_ambiguous and not found.side:
        number = max(found.values.values())
        return int(number) if number.is_integer() and 0 <= number < 1e8 else None
    match = re.fullmatch(rf"(?:(?:{_HEADINGS[unit]}|[qwmt]) ?)(\d{{1,8}})", folded(cell[:40]))
    return int(match[1]) if match else times.month_number(cell[:40]) if unit == "month" else None
