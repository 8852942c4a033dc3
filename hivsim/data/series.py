"""One series of numbers over time or age, from a CSV, TSV or xlsx file."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from hivsim.data.axis import Axis, plain_numbers
from hivsim.data.cells import DASHES, folded, is_missing, numeral
from hivsim.data.layout import select
from hivsim.data.numbers import Entry, to_numbers
from hivsim.data.request import Pair, Request, Selection
from hivsim.data.schema import ColumnSpec, FileSpec
from hivsim.data.sheet import Sheet, text_sheet
from hivsim.data.sums import Term, added, without_totals
from hivsim.data.table import choices, listing
from hivsim.data.workbook import SIGNATURES, workbook_sheets
from hivsim.errors import InputError, Location
from hivsim.language.text import MEGABYTE, read_bytes
from hivsim.language.times import Period

MAX_BYTES = 50 * MEGABYTE
MAX_POINTS = 10_000
TIME_NAMES = (
    "time",
    "year",
    "t",
    "date",
    "day",
    "days",
    "week",
    "month",
    "années",
    "année",
    "año",
    "ano",
    "jahr",
)
AGE_NAMES = ("age", "age group", "ages", "a", "edad", "idade", "alter", "agegroup", "agegrp", "age band")
_MISSING_CODES = (-99, -999, -9999)

Censoring = Literal["drop", "limit"]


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

    @property
    def until(self) -> np.ndarray:
        """A range such as 15-19 runs from `x` to here; for an instant the two are equal."""
        return np.array([period.end for period in self.periods])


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
    censored: Censoring | Literal["ask"] | None = None,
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
    axes = (axis,) if isinstance(axis, str) else tuple(axis or ())
    request = Request(spec, axes, tuple(usual_axes), usual or FileSpec(), name, over_age, bool(replicates))
    selection, notes = _selection(_sheets(path, spec), request)
    sheet = selection.table.sheet
    pairs, totals = (
        without_totals(selection) if selection.summed and selection.pairs else (selection.pairs, [])
    )
    periods = _periods(selection, request, notes)
    present = sorted((p for p in pairs if not is_missing(p.value)), key=lambda p: periods[p.position][:2])
    if spec.missing == "zero" and not selection.summed and len(present) < len(pairs):
        notes.append(
            f"{selection.table.file}: missing values are left out; `missing: zero` serves only a `sum`"
        )
    if not replicates and not selection.summed:
        _refuse_repeats(selection, [(periods[p.position], p) for p in present], offer=replicates is not None)
    if not selection.summed:
        _check_count(selection, len(present), spec)
    terms = _terms(sheet, present, spec, counts, censored, notes)
    found = [(periods[term.pair.position], term) for term in terms]
    if selection.summed:
        stated = _terms(
            sheet, [p for p in totals if (cell := numeral(p.value)) and not cell.side], spec, counts, None, []
        )
        sums = added(selection, _by_period(terms, periods), _by_period(stated, periods), spec, notes)
        found = list(sums.items())
    if censored == "drop" and (limits := [term.pair for _, term in found if term.side]):
        limit = next(term.pair for term in terms if term.side)
        notes.append(f"{sheet.at(limit.row)}: {len(limits)} cell(s) like '{limit.value}' are left out")
        found = [(period, term) for period, term in found if not term.side]
    _check_count(selection, len(found), spec)
    if selection.summed and not replicates:
        _refuse_repeats(selection, [(period, term.pair) for period, term in found], offer=False)
    return Series(
        periods=tuple(period for period, _ in found),
        y=np.array([term.value for _, term in found]),
        side=np.array([term.side for _, term in found]),
        scale=spec.scale or 1.0,
        listed=tuple(sorted(set(periods.values()), key=lambda period: period[:2])),
        label=selection.label,
        path=path,
        places=tuple(Location(selection.table.file, term.pair.row.line) for _, term in found),
        notes=(*dict.fromkeys(notes), *_doubts(sheet, pairs, terms)),
    )


def _periods(selection: Selection, request: Request, notes: list[str]) -> dict[str, Period]:
    """The period that each text of a time or an age stands for."""
    sheet = selection.table.sheet
    rows = {pair.position: pair.row for pair in reversed(selection.pairs)}
    row_of = (lambda text: rows[text]) if selection.heading else (lambda _: selection.table.header)
    cells = [(row_of(text), text) for text in dict.fromkeys(pair.position for pair in selection.pairs)]
    texts, spec = [text for _, text in cells], request.spec
    axis = Axis(texts, lambda k: sheet.at(cells[k][0]), spec, notes, request.over_age, selection.heading)
    return dict(zip(texts, axis.periods(plain_numbers(sheet, cells, spec.decimal)), strict=True))


def _terms(
    sheet: Sheet, pairs: list[Pair], spec: ColumnSpec, counts: bool, censored: str | None, notes: list[str]
) -> list[Term]:
    entries = [_entry(sheet, pair, censored) for pair in pairs]
    values = to_numbers(sheet, entries, spec.decimal, notes, whole=counts)
    _check_percent_signs(sheet, entries, values, spec)
    if counts:  # at most 5 is below 6
        values = [v - e.numeral.side * e.numeral.or_equal for e, v in zip(entries, values, strict=True)]
    return [Term(*term) for term in zip(pairs, values, (e.numeral.side for e in entries), strict=True)]


def _by_period(terms: list[Term], periods: dict[str, Period]) -> dict[Period, list[Term]]:
    found: dict[Period, list[Term]] = {}
    for term in terms:
        found.setdefault(periods[term.pair.position], []).append(term)
    return found


def _check_count(selection: Selection, count: int, spec: ColumnSpec) -> None:
    if not 0 < count <= MAX_POINTS:
        amount = f"more than the limit of {MAX_POINTS:,}" if count else "no"
        cause = f"{selection.table.file} has {amount} values for '{selection.label}'"
        raise InputError(cause, spec.where, "Choose another column, or other rows with `where`.")


def _sheets(path: Path, spec: ColumnSpec) -> list[Sheet]:
    content = read_bytes(path, MAX_BYTES, spec.data.where if spec.data else None)
    if not content.startswith(SIGNATURES):
        return [text_sheet(content, str(path), spec.encoding)]
    sheets = workbook_sheets(content, str(path))
    if spec.sheet is None:
        return [sheet for sheet in sheets if sheet.rows] or [Sheet(str(path), [])]
    named = [sheet for sheet in sheets if folded(sheet.name) == folded(spec.sheet)]
    if not named:
        remedy = choices(spec.sheet, (sheet.name for sheet in sheets), "Its sheets are")
        raise InputError(f"{path} has no sheet '{spec.sheet}'", spec.sheet.where, remedy)
    return named


def _selection(sheets: list[Sheet], request: Request) -> tuple[Selection, list[str]]:
    """The series in the one sheet that has it, with the notes on it."""
    found, errors = [], []
    for sheet in sheets:
        notes: list[str] = []
        try:
            found.append((select(sheet, request, notes), notes))
        except InputError as error:
            errors.append(error)
    if len(found) > 1:
        names = listing(selection.table.sheet.name for selection, _ in found)
        cause = f"several sheets of {sheets[0].file} hold such a series: {names}"
        raise InputError(cause, request.spec.where, "Name one with `sheet`.")
    if not found and len(sheets) > 1:
        remedy = (
            f"{errors[0].remedy} To look at another sheet, give `sheet`: {listing(s.name for s in sheets)}."
        )
        raise InputError(errors[0].cause, errors[0].where, remedy)
    if not found:
        raise errors[0]
    return found[0]


def _entry(sheet: Sheet, pair: Pair, censored: str | None) -> Entry:
    found = numeral(pair.value)
    subject = f"the value for {pair.position}, '{pair.value[:40]}',"
    if found is None:
        remedy = "Give the number alone, or leave the cell empty if the value is missing."
        raise InputError(f"{subject} is not a number", sheet.at(pair.row), remedy)
    if found.side and censored in (None, "ask"):
        remedy = (
            "Add `censored: limit` to use such cells as limits, or `censored: drop` to leave them out."
            if censored
            else "Give a number, or leave the cell empty."
        )
        raise InputError(f"{subject} is censored: a limit, not a number", sheet.at(pair.row), remedy)
    return Entry(pair.row, pair.value, found)


def _refuse_repeats(selection: Selection, ordered: list[tuple[Period, Pair]], offer: bool) -> None:
    for _, group in itertools.groupby(ordered, key=lambda item: item[0][0]):
        first, *others = (pair for _, pair in group)
        if others:
            table = selection.table
            remedy = table.differences([pair.row for pair in (first, *others)], selection.columns)
            remedy = remedy or "Keep one."
            remedy += " If they are repeated measurements, add `replicates: true`." if offer else ""
            cause = f"there are {1 + len(others)} values for {first.position}; the first is on line {first.row.line}"
            raise InputError(cause, table.sheet.at(others[0].row), remedy)


def _check_percent_signs(sheet: Sheet, entries: list[Entry], values: list[float], spec: ColumnSpec) -> None:
    marked = next((entry for entry in entries if entry.numeral.percent), None)
    if marked is None:
        return
    for entry, value in zip(entries, values, strict=True):
        if value and not entry.numeral.percent:
            cause = f"'{entry.text}' has no percent sign, but '{marked.text}' on line {marked.row.line} has"
            raise InputError(cause, sheet.at(entry.row), "Write all the numbers in one way.")
    if spec.scale is None:
        remedy = "Add `scale: 100` if the model's quantity is a fraction, or `scale: 1` if it is in percent."
        raise InputError(
            f"'{marked.text}' is a percentage, and no `scale` is given", sheet.at(marked.row), remedy
        )


def _doubts(sheet: Sheet, pairs: list[Pair], terms: list[Term]) -> list[str]:
    """Notes on cells that mean one thing to most people and another to some."""
    dashes = [
        f"{sheet.at(p.row)}: '{p.value}' is read as missing, not as 0" for p in pairs if p.value in DASHES
    ]
    codes = [
        f"{sheet.at(pair.row)}: {pair.value} is read as a number; if it means missing, empty the cell"
        for pair, value, _ in terms
        if value in _MISSING_CODES
    ]
    return dashes[:1] + codes[:1]
