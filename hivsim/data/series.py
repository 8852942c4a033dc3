"""One series of numbers over time or age, from a CSV, TSV or xlsx file."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from hivsim.data.axis import Axis
from hivsim.data.cells import DASHES, folded, is_missing, numeral
from hivsim.data.layout import select
from hivsim.data.numbers import Entry, to_numbers, to_terms
from hivsim.data.request import Pair, Request, Selection
from hivsim.data.schema import ColumnSpec, FileSpec
from hivsim.data.sheet import MAX_BYTES, Sheet, sheets_in
from hivsim.data.sums import added, without_totals
from hivsim.data.table import choices, listing
from hivsim.errors import InputError, Location
from hivsim.language.text import read_bytes
from hivsim.language.times import Period, readings

MAX_POINTS = 10_000
_TRANSLATED = ("années", "année", "año", "ano", "jahr")
TIME_NAMES = ("time", "year", "t", "date", "day", "days", "week", "month", *_TRANSLATED)
AGE_NAMES = ("age", "age group", "ages", "a", "edad", "idade", "alter", "agegroup", "agegrp", "age band")
_MISSING_CODES = (-99, -999, -9999)


@dataclass(frozen=True, eq=False)
class Series:
    """The values that are there, in order of `x`, as the file shows them: `y / scale` is the quantity.

    `side` is -1 where the truth is below `y` and 1 where it is above. `listed` is every different period, with
    or without a value. `notes` say what was assumed or left out, and belong among the warnings.
    """

    periods: tuple[Period, ...]
    y: np.ndarray
    side: np.ndarray
    scale: float
    listed: tuple[Period, ...]
    label: str
    path: Path
    places: tuple[Location, ...]
    notes: tuple[str, ...]

    @property
    def x(self) -> np.ndarray:
        return np.array([period.start for period in self.periods])


def read_series(
    spec: ColumnSpec,
    axis: str | Sequence[str] | None = None,
    *,
    usual_axes: Sequence[str] = TIME_NAMES,
    usual: FileSpec | None = None,
    over_age: bool = False,
    name: str = "",
    counts: bool = False,
    replicates: bool | None = None,
    censored: Literal["drop", "limit", "ask"] | None = None,
) -> Series:
    """The series that `spec` names. Whatever is wrong or ambiguous raises `InputError`.

    `axis` names the column of times or ages, or those of a date's parts; without it the first of `usual_axes`
    serves. The `where` and `sum` of `usual` apply as far as the file has their columns. `name` is tried as the
    column if `spec` gives none.
    `counts` says that the values are whole. Repeated x and cells such as <0.1 are refused unless `replicates`
    and `censored` allow them; False and "ask" add to the refusal that the user has keys of these names.
    """
    if spec.data is None:
        raise InputError("no data file is named", spec.where, "Add `data:` with its path.")
    path = spec.data.as_path()
    sheets = sheets_in(read_bytes(path, MAX_BYTES, spec.data.where), str(path), spec.encoding)
    axes = (axis,) if isinstance(axis, str) else tuple(axis or ())
    request = Request(
        spec, axes, usual_axes, usual or FileSpec(), name, over_age, counts, replicates, censored
    )
    selection = _selection(sheets, str(path), request)
    table, notes = selection.table, selection.table.sheet.notes
    pairs, totals = without_totals(selection)
    periods = _periods(selection, request)
    present = sorted((p for p in pairs if not is_missing(p.value)), key=lambda p: periods[p.position][:2])
    if not selection.summed:
        if spec.missing == "zero" and len(present) < len(pairs):
            notes.append(f"{table.file}: missing values are left out; `missing: zero` serves only a `sum`")
        if not replicates:
            _refuse_repeats(selection, present, periods, offer=replicates is not None)
        _check_count(selection, len(present), spec)
    found = terms = to_terms(table.sheet, present, periods, request, notes)
    if selection.summed:
        stated = [pair for pair in totals if (cell := numeral(pair.value)) and not cell.side]
        found = added(selection, terms, to_terms(table.sheet, stated, periods, request, []), spec)
    if censored == "drop" and (count := sum(term.side != 0 for term in found)):
        limit = next(term.pair for term in terms if term.side)
        table.note(limit.row, f"{count} cell(s) like '{limit.value}' are left out")
        found = [term for term in found if not term.side]
    _check_count(selection, len(found), spec)
    if selection.summed and not replicates:
        _refuse_repeats(selection, [term.pair for term in found], periods, offer=False)
    if pair := next((pair for pair in pairs if pair.value in DASHES), None):
        table.note(pair.row, f"'{pair.value}' is read as missing, not as 0")
    if pair := next((term.pair for term in terms if term.value in _MISSING_CODES), None):
        table.note(pair.row, f"{pair.value} is read as a number; if it means missing, empty the cell")
    return Series(
        periods=tuple(term.period for term in found),
        y=np.array([term.value for term in found]),
        side=np.array([term.side for term in found]),
        scale=spec.scale or 1.0,
        listed=tuple(sorted(set(periods.values()), key=lambda period: period[:2])),
        label=selection.label,
        path=path,
        places=tuple(Location(table.file, term.pair.row.line) for term in found),
        notes=tuple(dict.fromkeys(notes)),
    )


def _periods(selection: Selection, request: Request) -> dict[str, Period]:
    """The period that each text of a time or an age stands for."""
    table, spec = selection.table, request.spec
    rows = {p.position: p.row if selection.heading else table.header for p in reversed(selection.pairs)}
    texts = list(dict.fromkeys(pair.position for pair in selection.pairs))
    plain = {k: Entry(rows[t], t, n) for k, t in enumerate(texts) if not readings(t) and (n := numeral(t))}
    are_years = len(plain) > 2 and all(re.fullmatch(r"1[,.]9\d\d|2[,.]0\d\d", texts[k]) for k in plain)
    numbers = to_numbers(table.sheet, list(plain.values()), spec.decimal, [], whole=are_years)
    notes = table.sheet.notes
    axis = Axis(texts, lambda k: table.at(rows[texts[k]]), spec, notes, request.over_age, selection.heading)
    return dict(zip(texts, axis.periods(dict(zip(plain, numbers, strict=True))), strict=True))


def _check_count(selection: Selection, count: int, spec: ColumnSpec) -> None:
    if not 0 < count <= MAX_POINTS:
        amount = f"more than the limit of {MAX_POINTS:,}" if count else "no"
        cause = f"{selection.table.file} has {amount} values for '{selection.label}'"
        raise InputError(cause, spec.where, "Choose another column, or other rows with `where`.")


def _selection(sheets: list[Sheet], file: str, request: Request) -> Selection:
    """The series in the one sheet that has it."""
    if (name := request.spec.sheet) is None or any(sheet.delimiter for sheet in sheets):
        sheets = [sheet for sheet in sheets if sheet.rows] or [Sheet(file, [])]
    elif named := [sheet for sheet in sheets if folded(sheet.name) == folded(name)]:
        sheets = named
    else:
        remedy = choices(name, (sheet.name for sheet in sheets), "Its sheets are")
        raise InputError(f"{file} has no sheet '{name}'", name.where, remedy)
    found, errors = [], []
    for sheet in sheets:
        try:
            found.append(select(sheet, request))
        except InputError as error:
            errors.append(error)
    if len(found) > 1:
        names = listing(selection.table.sheet.name for selection in found)
        cause = f"several sheets of {file} hold such a series: {names}"
        raise InputError(cause, request.spec.where, "Name one with `sheet`.")
    if found:
        return found[0]
    others = f" To look at another sheet, give `sheet`: {listing(s.name for s in sheets)}."
    raise InputError(errors[0].cause, errors[0].where, errors[0].remedy + (others if sheets[1:] else ""))


def _refuse_repeats(selection: Selection, pairs: list[Pair], periods: dict[str, Period], offer: bool) -> None:
    for _, (first, *others) in itertools.groupby(pairs, key=lambda pair: periods[pair.position].start):
        if others:
            rows = [pair.row for pair in (first, *others)]
            remedy = selection.table.differences(rows, selection.columns) or "Keep one."
            remedy += " If they are repeated measurements, add `replicates: true`." if offer else ""
            cause = f"there are {len(rows)} values for {first.position}; the first is on line {rows[0].line}"
            raise InputError(cause, selection.table.at(rows[1]), remedy)
