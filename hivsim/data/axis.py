"""The times or ages of a series, read together: what one of them leaves open, the others may settle."""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hivsim.data.cells import folded, numeral
from hivsim.data.fiscal import first_year, is_fiscal
from hivsim.data.numbers import Entry, to_numbers
from hivsim.data.schema import CalendarSpec
from hivsim.data.sheet import Row, Sheet
from hivsim.errors import InputError, Location, warning_at
from hivsim.language import times
from hivsim.language.times import Period

_RANGES = ("range", "years")
_DAY_AND_MONTH = re.compile(r"\d\d?[-/. ]{1,2}([^\W\d]+)\.?|([^\W\d]+)[-/. ]{1,2}\d\d?")
_DAY_COUNTS = (20_000, 60_000)  # the years 1954 to 2064, as a spreadsheet stores them


def is_position(cell: str) -> bool:
    """Whether a cell can be a time or an age."""
    found = numeral(cell)
    return (found is not None and not found.side and not found.percent) or bool(times.readings(cell))


def is_dated(cell: str) -> bool:
    """Whether a cell is a year or on the calendar, as opposed to an age or a count."""
    if re.fullmatch(r"\d{4,8}(?:\.0)?", cell):
        return times.is_year(float(cell)) or times.from_digits(float(cell)) is not None
    return any(times.is_year(period.start) for period in times.readings(cell))


def refuse_date_as_age(cell: str, where: Location | None) -> None:
    """A spreadsheet turns the ages 1-4, 5-9 and 10-14 into dates."""
    match = _DAY_AND_MONTH.fullmatch(cell)
    if (match and times.month_number(match[1] or match[2])) or any(p.days for p in times.readings(cell)):
        raise _date_as_age(cell.removesuffix(" 00:00:00"), where)


def _date_as_age(cell: str, where: Location | None) -> InputError:
    cause = (
        f"the age '{cell}' is a date; a spreadsheet such as Excel turns ranges like 1-4 and 5-9 into dates"
    )
    return InputError(cause, where, "Format the cells as text and type the ranges again, or write 1 to 4.")


@dataclass(frozen=True)
class Axis:
    """The texts of a series' times or ages. `place` finds one by its index, and `notes` collects doubts."""

    texts: Sequence[str]
    place: Callable[[int], Location | None]
    spec: CalendarSpec
    notes: list[str]
    over_age: bool = False
    heading: str = ""

    def periods(self, numbers: dict[int, float]) -> list[Period]:
        """The period of each text; `numbers` has the values of those that are plain numbers, by index."""
        if self.over_age:
            self._check_ages(numbers)
        spelled = {k: times.readings(text) for k, text in enumerate(self.texts) if k not in numbers}
        plain = self._plain(numbers)
        among_years = bool(plain) and all(p.start.is_integer() and not p.days for p in plain.values())
        chosen = plain | self._settled(spelled, among_years)
        if short := next(([k] for k in spelled if times.has_short_year(self.texts[k])), None):
            self._note(short[0], f"is read as lying in {int(chosen[short[0]].start)}; a full year settles it")
        for k in [k for k in spelled if chosen[k].style == "in months" and not self.over_age][:1]:
            raise InputError(f"'{self.texts[k]}' is an age, and not a time", self.place(k), times.SPELLINGS)
        periods = _with_first_years([chosen[k] for k in range(len(self.texts))])
        return self._with_fiscal_years(self._with_last_years(periods))

    def _note(self, k: int, words: str) -> None:
        self.notes.append(warning_at(self.place(k), f"'{self.texts[k]}' {words}"))

    def _check_ages(self, numbers: dict[int, float]) -> None:
        for k, text in enumerate(self.texts):
            if k not in numbers and any(period.days for period in times.readings(text)):
                refuse_date_as_age(text, self.place(k))
            if len(numbers) < len(self.texts) and _DAY_COUNTS[0] < numbers.get(k, 0) < _DAY_COUNTS[1]:
                raise _date_as_age(text, self.place(k))

    def _plain(self, numbers: dict[int, float]) -> dict[int, Period]:
        """Numbers stand for themselves, unless they are codes such as 202007."""
        as_typed = {k: Period(number, number) for k, number in numbers.items()}
        heading = folded(self.heading)
        is_weekly = re.search("week|semaine|semana", heading)
        unit = "week" if is_weekly else "quarter" if re.search("quart|qtr|trimestre", heading) else "month"
        long = {k: number for k, number in numbers.items() if not times.is_year(number)}
        coded = {k: period for k, number in long.items() if (period := times.from_digits(number, unit))}
        if self.over_age or not numbers:
            return as_typed
        if not coded:
            return self._decimal_years(numbers, unit) or as_typed
        strays, first = sorted(long.keys() - coded.keys()), min(coded)
        are_alike = all(n.is_integer() and times.is_year(int(f"{n:.0f}"[:4])) for n in long.values())
        if not (are_alike or (heading not in ("", "t", "time") and len(coded) >= len(strays))):
            if len(coded) > len(strays):
                self._note(first, f"is read as a number and not as a date, as '{self.texts[strays[0]]}' is")
            return as_typed
        for k in strays[:1]:
            cause = f"'{self.texts[k]}' is no {unit} or day, as '{self.texts[first]}' is"
            other = (
                "weeks, call the column 'week' or write 2020-W13"
                if are_alike
                else "plain numbers, call the column 't'"
            )
            raise InputError(cause, self.place(k), f"Correct it. If these are {other}.")
        return as_typed | coded

    def _decimal_years(self, numbers: dict[int, float], unit: str) -> dict[int, Period] | None:
        """The quarters that 2020.1 to 2020.4 are under such a heading. Other look-alikes get a note."""
        values, first, heading = list(numbers.values()), min(numbers), folded(self.heading)

        def all_like(pattern: str) -> bool:
            return all(re.fullmatch(pattern, self.texts[k]) for k in numbers)

        are_quarters = all_like(r"\d{4}[.,][1-4]") and all(map(times.is_year, values))
        if are_quarters and unit == "quarter":
            return {k: times.readings(f"{int(n)}Q{self.texts[k][-1]}")[0] for k, n in numbers.items()}
        if len(values) > 2 and all_like(r"\d{4}[.,](0[1-9]|1[0-2]?)"):
            self._note(first, "is read as a decimal year; if these are months, write them as 2020-01")
        elif (are_quarters and len(values) > 2) or (unit in heading and all_like(r"\d{4}[.,](?!0$)\d\d?")):
            self._note(first, "is read as a decimal year; write a part of a year as 2020Q1, 2020M1 or 2020W1")
        wraps = (
            any(a >= 90 and b <= 10 for a, b in itertools.pairwise(values)) and values != sorted(values)[::-1]
        )
        is_padded = all_like(r"\d\d") and min(values) < 10 and ("year" in heading or max(values) >= 80)
        if all_like(r"\d\d?") and (is_padded or (wraps and "year" in heading)):
            self._note(first, f"is read as the number {numbers[first]:g}; write calendar years in full")
        return None

    def _settled(self, spelled: dict[int, tuple[Period, ...]], among_years: bool) -> dict[int, Period]:
        """One reading of each text, in the style that the clear ones show."""
        shown = {found[0].style for found in spelled.values() if len(found) == 1}
        ordered = {k: found for k, found in spelled.items() if found[0].style in times.ORDERS}
        chosen = self._in_one_order(ordered)
        has_ranges = bool(shown & {"years", "fiscal"})
        twofold = {k: found for k, found in spelled.items() if len(found) > 1 and found[0].style == "month"}
        choice = self._month_or_years(set(twofold.values()), "month" in shown, has_ranges, among_years)
        for k, found in spelled.items():
            if k in twofold and choice is None:
                raise times.ambiguity(self.texts[k], found, self.place(k))
            if k in twofold:
                chosen[k] = found[choice or 0]
            elif k not in chosen:  # 2020Oct is a financial year, unless it stands among other months
                chosen[k] = found[-1 if len({other[-1].start % 1 for other in spelled.values()}) > 1 else 0]
        self._refuse_converted(chosen, has_ranges, among_years)
        return chosen

    def _month_or_years(
        self, twofold: set[tuple[Period, ...]], has_months: bool, has_ranges: bool, among_years: bool
    ) -> int | None:
        """0 if texts such as 2005-06 are months, 1 if they are ranges of years, and None if that is open."""
        if has_months or has_ranges:
            return None if has_months and has_ranges else int(has_ranges)
        ranges = sorted(found[1] for found in twofold)
        if all(period.is_split_year for period in ranges):
            # Three months that each match their year are no accident.
            return 1 if self.spec.year_starts or len(ranges) > 2 else None
        gaps = [after.start - before.end for before, after in itertools.pairwise(ranges)]
        return None if among_years or (gaps and set(gaps) <= {0, 1}) else 0

    def _in_one_order(self, ordered: dict[int, tuple[Period, ...]]) -> dict[int, Period]:
        orders = [self.spec.dates] if self.spec.dates else list(times.ORDERS)
        for k, found in ordered.items():
            fitting = [period.style for period in found if period.style in orders]
            if not fitting:
                reason = f"`dates: {self.spec.dates}` says" if self.spec.dates else "the dates before it are"
                cause = f"'{self.texts[k]}' is not a {orders[0]} date, as {reason}"
                raise InputError(cause, self.place(k), "Write all the dates in one way.")
            orders = fitting
        for k, found in ordered.items():
            if times.is_ambiguous(possible := tuple(period for period in found if period.style in orders)):
                hint = ", or add " + " or ".join(f"`dates: {order}`" for order in orders)
                raise times.ambiguity(self.texts[k], possible, self.place(k), hint)
        return {k: next(p for p in found if p.style == orders[0]) for k, found in ordered.items()}

    def _refuse_converted(self, chosen: dict[int, Period], has_ranges: bool, among_years: bool) -> None:
        """A spreadsheet makes dates of the texts that it can, and leaves their neighbours."""
        dates = {
            k: datetime.date.fromordinal(int(period.days[0]))
            for k, period in chosen.items()
            if period.days and (self.texts[k].endswith(" 00:00:00") or times.has_short_year(self.texts[k]))
            if period.style not in times.ORDERS
        }
        if not dates:
            return
        k = min(dates)
        if (has_ranges or among_years) and all(
            d.day == 1 and d.month == d.year % 100 + 1 for d in dates.values()
        ):
            cause = f"a spreadsheet may have made the date {dates[k]} of the years {dates[k].year}-{dates[k].month:02}"
            raise InputError(
                cause, self.place(k), "Write years in full, as 2005-2006, and a month as 2005M06."
            )
        if any(p.style in times.ORDERS for p in chosen.values()) and all(d.day <= 12 for d in dates.values()):
            cause = f"{dates[k]} stands among dates kept as text, so its day and month may have been swapped"
            raise InputError(cause, self.place(k), "Import the column into the spreadsheet again, as text.")

    def _with_last_years(self, periods: list[Period]) -> list[Period]:
        """15-19 followed by 20-24 includes its last year; 1990-1995 followed by 1995-2000 does not."""
        ranges = {period for period in periods if period.style in _RANGES}
        starts = {period.start for period in periods if period.style in (*_RANGES, "open")}
        touching = {period for period in ranges if period.start < period.end in starts}
        if self.spec.year_starts or any(period.is_split_year for period in touching):
            ranges = {period for period in ranges if not period.is_split_year}
        if not any(period.end + 1 in starts for period in ranges - touching):
            # With nothing to go by, the ages 15-49 are in completed years, and 15-50 are not.
            is_open = self.over_age and not touching
            ranges = {p for p in ranges if is_open and p.end.is_integer() and p.end % 5}
        longer = {period: period._replace(end=period.end + 1) for period in ranges - touching}
        return [longer.get(period, period) for period in periods]

    def _with_fiscal_years(self, periods: list[Period]) -> list[Period]:
        plain = [k for k, period in enumerate(periods) if period.style == "number"]
        if self.over_age or not all(
            times.is_year(periods[k].start) and periods[k].start % 1 == 0 for k in plain
        ):
            plain = []
        split = {k: int(period.start) for k, period in enumerate(periods) if period.is_split_year}
        if month := self.spec.year_starts:
            if month > 1:
                split |= {k: first_year(int(periods[k].start), self.spec, self.place(k)) for k in plain}
                for k in [
                    k
                    for k, p in enumerate(periods)
                    if p.style == "months" and re.search(r"(?i)q|^\d{4}[.,]?\d$", self.texts[k])
                ][:1]:
                    self._note(k, "is read as a quarter of the calendar year, whatever `year_starts` says")
            return [
                times.months(split[k], month, 12, "months") if k in split else p
                for k, p in enumerate(periods)
            ]
        # One survey of 2015-16 is no fiscal year, but a run of such years is.
        starts = set(split.values())
        for k in [k for k in split if periods[k].style == "fiscal" or split[k] + 1 in starts][:1]:
            span = f"{periods[k].start:g} to {periods[k].end:g}"
            self._note(k, f"is read as running from {span}; give its first month, as in `year_starts: July`")
        for k in plain[:1] if is_fiscal(self.heading) else ():
            self._note(k, "is read as a calendar year; give its first month, as in `year_starts: July`")
        return periods


def _with_first_years(periods: list[Period]) -> list[Period]:
    """>49 starts at 50, and so does >50 after 25-49 or after 40-45 and 45-50."""
    ranges = [period for period in periods if period.style in _RANGES]
    starts, ends = {p.start for p in ranges}, {p.end for p in ranges}
    touch = any(p.start < p.end in starts for p in ranges)
    in_whole_years = any(end + 1 in starts for end in ends)

    def first(age: float) -> float:
        return age + bool(age - 1 not in ends and not touch and (in_whole_years or age % 5))

    return [Period(first(p.start), p.end, "open") if p.style == "over" else p for p in periods]


def plain_numbers(sheet: Sheet, cells: Sequence[tuple[Row, str]], decimal: str | None) -> dict[int, float]:
    """The cells that are plain numbers, by index; all of the cells pass `is_position`."""
    plain = {
        k: Entry(row, text, found)
        for k, (row, text) in enumerate(cells)
        if not times.readings(text) and (found := numeral(text))
    }
    entries = list(plain.values())
    are_years = (
        all(re.fullmatch(r"1[,.]9\d\d|2[,.]0\d\d", entry.text) for entry in entries) and len(plain) > 2
    )
    return dict(zip(plain, to_numbers(sheet, entries, decimal, [], whole=are_years), strict=True))
