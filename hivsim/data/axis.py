"""The times or ages of a series, read together: the clear ones decide how the ambiguous ones are read."""

import calendar
import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from hivsim.data.cells import folded
from hivsim.data.schema import CalendarSpec
from hivsim.errors import InputError, Location, warning_at
from hivsim.language import times
from hivsim.language.periods import Period, month_number, months

Readings = tuple[Period, ...]
_GIVE_MONTH = "give its first month, as in `year_starts: July`"
_RANGES = ("range", "years")
_DAY_AND_MONTH = re.compile(r"\d\d?[-/. ]{1,2}([^\W\d]+)\.?|([^\W\d]+)[-/. ]{1,2}\d\d?")
_FIRST_DAY, _LAST_DAY = 20_000, 60_000  # the years 1954 to 2064, as a spreadsheet stores them


def refuse_date_as_age(cell: str, where: Location | None, is_day_count: bool = False) -> None:
    """A spreadsheet turns the ages 1-4, 5-9 and 10-14 into dates."""
    match, shown = _DAY_AND_MONTH.fullmatch(cell), cell.removesuffix(" 00:00:00")
    is_date = (match and month_number(match[1] or match[2])) or any(p.days for p in times.readings(cell))
    if is_date or is_day_count:
        cause = "is a date; a spreadsheet such as Excel turns ranges like 1-4 and 5-9 into dates"
        remedy = "Format the cells as text and type the ranges again, or write 1 to 4."
        raise InputError(f"the age '{shown}' {cause}", where, remedy)


def is_fiscal(heading: str) -> bool:
    """Whether a heading is that of fiscal years."""
    return bool(re.search(r"fiscal|financial|\bfy\b", folded(heading)))


def first_year(year: int, spec: CalendarSpec, where: Location | None) -> int:
    """The calendar year in which the fiscal year of this number starts, in a month after January."""
    if spec.year_named is None:
        month = calendar.month_name[spec.year_starts or 1]
        cause = f"with `year_starts`, the year {year} could start in {month} {year - 1} or in {month} {year}"
        remedy = (
            f"Add `year_named: end` for {year - 1}, as in PEPFAR's fiscal years, or `year_named: start` for {year}."
            " For calendar years, give `year_starts: January`."
        )
        raise InputError(cause, where, remedy)
    return year - (spec.year_named == "end")


@dataclass(frozen=True)
class Axis:
    """The texts of a series' times or ages. `place` finds one by its index, and `notes` collects warnings."""

    texts: Sequence[str]
    place: Callable[[int], Location | None]
    spec: CalendarSpec
    notes: list[str]
    over_age: bool = False
    heading: str = ""

    def periods(self, numbers: dict[int, float]) -> list[Period]:
        """The period of each text; `numbers` has the values of those that are plain numbers, by index."""
        for k, text in enumerate(self.texts if self.over_age else ()):
            is_day_count = len(numbers) < len(self.texts) and _FIRST_DAY < numbers.get(k, 0) < _LAST_DAY
            if is_day_count or k not in numbers:
                refuse_date_as_age(text, self.place(k), is_day_count)
        spelled = {k: times.readings(text) for k, text in enumerate(self.texts) if k not in numbers}
        plain = self._plain(numbers)
        among_years = bool(plain) and all(p.start.is_integer() and not p.days for p in plain.values())
        chosen = plain | self._disambiguated(spelled, among_years)
        if short := [k for k in spelled if times.has_short_year(self.texts[k])]:
            self._note(short[0], f"is read as lying in {int(chosen[short[0]].start)}; a full year settles it")
        for k in [k for k in spelled if chosen[k].style == "in months" and not self.over_age][:1]:
            raise InputError(f"'{self.texts[k]}' is an age, and not a time", self.place(k), times.SPELLINGS)
        periods = _with_first_years([chosen[k] for k in range(len(self.texts))])
        return self._with_fiscal_years(self._with_last_years(periods))

    def _note(self, k: int, words: str) -> None:
        self.notes.append(warning_at(self.place(k), f"'{self.texts[k]}' {words}"))

    def _plain(self, numbers: dict[int, float]) -> dict[int, Period]:
        """Numbers stand for themselves, unless they are codes such as 202007."""
        as_typed = {k: Period(number, number) for k, number in numbers.items()}
        if self.over_age or not numbers:
            return as_typed
        heading = folded(self.heading)
        is_weekly = re.search("week|semaine|semana", heading)
        unit = "week" if is_weekly else "quarter" if re.search("quart|qtr|trimestre", heading) else "month"
        long = {k: number for k, number in numbers.items() if not times.is_year(number)}
        coded = {k: period for k, number in long.items() if (period := times.from_digits(number, unit))}
        if not coded:
            return self._decimal_years(numbers, unit) or as_typed
        strays, first = sorted(long.keys() - coded.keys()), min(coded)
        are_alike = all(n.is_integer() and times.is_year(int(f"{n:.0f}"[:4])) for n in long.values())
        if not (are_alike or (heading not in ("", "t", "time") and len(coded) >= len(strays))):
            if len(coded) > len(strays):
                self._note(first, f"is read as a number and not as a date, as '{self.texts[strays[0]]}' is")
            return as_typed
        if strays:
            cause = f"'{self.texts[strays[0]]}' is no {unit} or day, as '{self.texts[first]}' is"
            weeks = "weeks, call the column 'week' or write 2020-W13"
            other = weeks if are_alike else "plain numbers, call the column 't'"
            raise InputError(cause, self.place(strays[0]), f"Correct it. If these are {other}.")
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
        wraps = any(a >= 90 and b <= 10 for a, b in pairwise(values)) and values != sorted(values)[::-1]
        is_padded = all_like(r"\d\d") and min(values) < 10 and ("year" in heading or max(values) >= 80)
        if is_padded or (wraps and "year" in heading and all_like(r"\d\d?")):
            self._note(first, f"is read as the number {numbers[first]:g}; write calendar years in full")
        return None

    def _disambiguated(self, spelled: dict[int, Readings], among_years: bool) -> dict[int, Period]:
        """One reading of each text, in the style that the clear ones show."""
        shown = {found[0].style for found in spelled.values() if len(found) == 1}
        ordered = {k: found for k, found in spelled.items() if found[0].style in times.ORDERS}
        chosen = self._in_one_order(ordered)
        twofold = {k: found for k, found in spelled.items() if len(found) > 1 and found[0].style == "month"}
        choice = self._month_or_years(set(twofold.values()), shown, among_years)
        for k, found in twofold.items():
            if choice is None:
                raise times.ambiguity(self.texts[k], found, self.place(k))
            chosen[k] = found[choice]
        # 2020Oct is a financial year, unless it stands among other months.
        usual = -1 if len({found[-1].start % 1 for found in spelled.values()}) > 1 else 0
        chosen |= {k: found[usual] for k, found in spelled.items() if k not in chosen}
        self._refuse_converted(chosen, among_years or bool(shown & {"years", "fiscal"}))
        return chosen

    def _month_or_years(self, twofold: set[Readings], shown: set[str], among_years: bool) -> int | None:
        """0 if texts such as 2005-06 are months, 1 if they are ranges of years, and None if that is open."""
        if shown & {"years", "fiscal"}:
            return None if "month" in shown else 1
        if "month" in shown:
            return 0
        ranges = sorted(found[1] for found in twofold)
        if all(period.is_split_year for period in ranges):
            # Three months that each match their year are no accident.
            return 1 if self.spec.year_starts or len(ranges) > 2 else None
        gaps = [after.start - before.end for before, after in pairwise(ranges)]
        return None if among_years or (gaps and set(gaps) <= {0, 1}) else 0

    def _in_one_order(self, ordered: dict[int, Readings]) -> dict[int, Period]:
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

    def _refuse_converted(self, chosen: dict[int, Period], among_years: bool) -> None:
        """A spreadsheet makes dates of the texts that it can, and leaves their neighbours."""
        dates = {
            k: datetime.date.fromordinal(int(period.days[0]))
            for k, period in chosen.items()
            if period.days and (self.texts[k].endswith(" 00:00:00") or times.has_short_year(self.texts[k]))
            if period.style not in times.ORDERS
        }
        if not dates:
            return
        k, date = min(dates.items())
        if among_years and all(d.day == 1 and d.month == d.year % 100 + 1 for d in dates.values()):
            cause = f"a spreadsheet may have made the date {date} of the years {date.year}-{date.month:02}"
            remedy = "Write years in full, as 2005-2006, and a month as 2005M06."
            raise InputError(cause, self.place(k), remedy)
        if any(p.style in times.ORDERS for p in chosen.values()) and all(d.day <= 12 for d in dates.values()):
            cause = f"{date} stands among dates kept as text, so its day and month may have been swapped"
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
        plain = {k: period.start for k, period in enumerate(periods) if period.style == "number"}
        if self.over_age or not all(times.is_year(year) and year % 1 == 0 for year in plain.values()):
            plain = {}
        split = {k: int(period.start) for k, period in enumerate(periods) if period.is_split_year}
        if (month := self.spec.year_starts or 0) > 1:
            split |= {k: first_year(int(year), self.spec, self.place(k)) for k, year in plain.items()}
            parts = (k for k, period in enumerate(periods) if period.style == "months")
            for k in [k for k in parts if re.search(r"(?i)q|^\d{4}[.,]?\d$", self.texts[k])][:1]:
                self._note(k, "is read as a quarter of the calendar year, whatever `year_starts` says")
        if month:
            return [months(split[k], month, 12, "months") if k in split else p for k, p in enumerate(periods)]
        # One survey of 2015-16 is no fiscal year, but a run of such years is.
        starts = set(split.values())
        for k in [k for k in split if periods[k].style == "fiscal" or split[k] + 1 in starts][:1]:
            self._note(k, f"is read as running from {split[k]} to {split[k] + 1}; {_GIVE_MONTH}")
        if plain and is_fiscal(self.heading):
            self._note(min(plain), f"is read as a calendar year; {_GIVE_MONTH}")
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
