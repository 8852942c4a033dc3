"""From the times of a table or a data file to those of a model, which may count in days, weeks or months."""

import calendar
import datetime
from collections.abc import Sequence
from dataclasses import dataclass

from hivsim.data.cells import folded
from hivsim.data.schema import CalendarSpec
from hivsim.language import times
from hivsim.language.periods import Period, day_count, months

_DAYS_IN = {"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0}
_SPELLINGS = {
    "second": "s sec",
    "minute": "min",
    "hour": "h hr heure hora",
    "day": "d jour dia tag tage",
    "week": "wk w semaine semana woche wochen",
    "month": "mo mois mes meses monat monate",
    "quarter": "trimestre",
}


def short_unit(time_unit: str) -> str | None:
    """The unit that a model's `time_unit` names, if it is shorter than a year."""
    word = next(iter(folded(time_unit).replace("(", " ").split()), "").rstrip(".,")
    forms = {word, word.removesuffix("s")}
    return next((unit for unit, names in _SPELLINGS.items() if forms & {unit, *names.split()}), None)


def as_dated(time: Period, periods: Sequence[Period], spec: CalendarSpec) -> Period:
    """A typed time, read as those of its series are: among months, 202007 is one too."""
    if time.is_split_year and spec.year_starts:
        return months(int(time.start), spec.year_starts, 12)
    dated = next((period for period in periods if period.days), None)
    if dated is None or time.style != "number":
        return time
    return times.from_digits(time.start, "week" if dated.style == "week" else "month") or time


def in_days(period: Period) -> tuple[float, float]:
    """A period's ends as counts of days; numbers are taken as years."""
    start, end = (day_count(min(max(year, 1), 9998)) for year in period[:2])
    return period.days or (start, end)


@dataclass(frozen=True)
class TimeScale:
    """Times less `origin`; with a `unit`, the calendar's distance from it in that unit."""

    origin: Period
    unit: str | None = None

    def span(self, period: Period) -> tuple[float, float]:
        """A period's ends in the model's time."""
        if self.unit is None:
            return period.start - self.origin.start, period.end - self.origin.start
        start, end, origin = map(self._count, (*in_days(period), in_days(self.origin)[0]))
        return round(start - origin, 9), round(end - origin, 9)

    def _count(self, day: float) -> float:
        if self.unit in _DAYS_IN:
            return (day - in_days(self.origin)[0]) / _DAYS_IN[self.unit]
        date = datetime.date.fromordinal(int(day))
        share = (date.day - 1 + day % 1) / calendar.monthrange(date.year, date.month)[1]
        return (12 * date.year + date.month + share) / (3 if self.unit == "quarter" else 1)


def time_scale(
    periods: Sequence[Period], spec: CalendarSpec, time_unit: str, subject: str, notes: list[str]
) -> TimeScale:
    """The scale for a series in a model. `subject` names the series in the notes."""
    unit, start = short_unit(time_unit), as_dated(spec.origin or Period(0.0, 0.0), periods, spec)
    are_years = all(times.is_year(period.start) for period in periods)
    is_dated = any(period.days or period.is_split_year for period in periods) or (start.days and are_years)
    if unit and is_dated and times.is_year(start.start):
        return TimeScale(start, unit)
    if unit and is_dated:
        notes.append(
            f"the dates of {subject} are read as decimal years, but the model's time is in {time_unit};"
            f" with `origin`, the date of t = 0, they are counted in {unit}s from it"
        )
    elif unit and are_years and times.is_year(start.start):
        notes.append(
            f"the times of {subject} look like years, but are read as {unit}s, the model's unit;"
            f" if they are years, give `origin` as a date, such as {int(start.start)}-01-01"
        )
    return TimeScale(start)


def unit_warning(span: float, run: float, time_unit: str, subject: str) -> list[str]:
    """A note if dates that span so many years would rather fit a run that counts in days."""
    if time_unit or not 0 < 330 * span <= run:
        return []
    return [
        f"the dates of {subject} are read as decimal years, so they span {span:.3g} of a run of {run:g};"
        " give the model `time_unit: days` or `time_unit: years`"
    ]
