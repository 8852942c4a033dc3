"""The spellings of dates, periods and ranges, and what each may mean. `times` chooses among the meanings."""

import calendar
import contextlib
import datetime
import functools
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

MAX_LENGTH = 100
CENTURY_PIVOT = 50  # the year 49 is 2049, and the year 50 is 1950
LONGEST_SHORT_RANGE = 10  # years; 2005-15 is a range, and 2005-55 is not
ORDERS = ("day-first", "month-first", "year-first")


class Period(NamedTuple):
    """From when to when; both are the same for an instant. A month is a twelfth of its year.

    `style` tells the readings of one text apart. `days` are the ends as counts of days, if it is on the calendar.
    """

    start: float
    end: float
    style: str = "number"
    days: tuple[float, float] | None = None

    @property
    def is_split_year(self) -> bool:
        """Whether it is written as two neighbouring years, as a fiscal year or a survey is."""
        return self.style in ("years", "fiscal") and self.end - self.start == 1


_MONTH_NAMES = (
    "january janvier enero janeiro januar",
    "february fevrier febrero fevereiro februar",
    "march mars marzo marco marz mrz",
    "april avril abril",
    "may mai mayo maio",
    "june juin junio junho juni",
    "july juillet julio julho juli",
    "august aout agosto",
    "september septembre septiembre setembro",
    "october octobre octubre outubro oktober",
    "november novembre noviembre novembro",
    "december decembre diciembre dezembro dezember",
)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_PLAIN = str.maketrans(dict.fromkeys(map(chr, range(0x300, 0x370)), "") | dict.fromkeys("‐‑–—−", "-"))
_PARTS = {
    "<Y>": r"(?P<y>\d{4})",
    "<M>": r"(?P<m>[a-z]{3,10})\.?",
    "<D>": r"(?P<d>\d\d?)(?:st|nd|rd|th|er)?",
    "<_>": r"(?: de |[-/., _]{0,3})",
    "<TO>": r"(?: ?(?:-|to) ?| (?:a|bis) )",
    "<WEEK>": r"(?:w|wk|week|semaine|semana|kw) ?(?P<n>\d\d?)",
    "<DAY>": rf"(?:(?:{'|'.join(_WEEKDAYS)})[a-z]*,? )?",
    # A clock is read as it stands, in whatever zone.
    "<CLOCK>": r"(?:(?:t|,? )(?P<h>\d\d?):(?P<min>\d\d)(?::(?P<s>\d\d)(?:[.,]\d+)?)? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?",
}
Reader = Callable[[re.Match[str]], Iterator[Period]]
_READERS: list[tuple[re.Pattern[str], Reader]] = []


def readings(text: str) -> tuple[Period, ...]:
    """Each period that a text may mean, the usual one first. A plain number has none."""
    return _readings(plain_text(text))[0] if len(text) <= MAX_LENGTH else ()


def is_impossible(text: str) -> bool:
    """Whether a text is written as a date or a week that the calendar does not have."""
    return len(text) <= MAX_LENGTH and _readings(plain_text(text)) == ((), True)


def decimal_year(day: float) -> float:
    """The decimal year of a count of days, in which 1 January of the year 1 is day 1."""
    year = datetime.date.fromordinal(int(day)).year
    return year + (day - datetime.date(year, 1, 1).toordinal()) / (365 + calendar.isleap(year))


def day_count(year: float) -> float:
    """The inverse of `decimal_year`."""
    whole = math.floor(year)
    return round(datetime.date(whole, 1, 1).toordinal() + (year - whole) * (365 + calendar.isleap(whole)), 6)


def month_number(name: str) -> int | None:
    """The month that a name or its first letters mean, in English, French, Spanish, Portuguese or German."""
    key = plain_text(name).rstrip(".")
    found = [k for k, names in enumerate(_MONTH_NAMES, 1) if len(key) > 2 and f" {key}" in f" {names}"]
    return found[0] if len(found) == 1 and key.isalpha() else None


def months(year: int, month: int, count: int = 1, style: str = "month") -> Period:
    """So many months, from the start of one."""
    if not 1 <= month <= 12:
        raise ValueError("no such month")
    ends = [divmod(12 * year + month - 1 + k, 12) for k in (0, count)]
    first, last = (float(datetime.date(y, m + 1, 1).toordinal()) for y, m in ends)
    return Period(ends[0][0] + ends[0][1] / 12, ends[1][0] + ends[1][1] / 12, style, (first, last))


def _days(first: float, count: float, style: str) -> Period:
    return Period(decimal_year(first), decimal_year(first + count), style, (first, first + count))


def plain_text(text: str) -> str:
    """Text in lower case, without accents, and with one kind of dash and of space."""
    plain = text if text.isascii() else unicodedata.normalize("NFKD", text).translate(_PLAIN)
    return " ".join(plain.casefold().split())


@functools.lru_cache(20_000)
def _readings(plain: str) -> tuple[tuple[Period, ...], bool]:
    """The readings of the first spelling that gives any, and whether some spelling led off the calendar."""
    impossible = False
    for pattern, reader in _READERS if re.search(r"\d", plain) else ():
        try:
            if (match := pattern.fullmatch(plain)) and (found := tuple(reader(match))):
                return found, False
        except (ValueError, OverflowError):
            impossible = True
    return (), impossible


def _spelled(*patterns: str) -> Callable[[Reader], Reader]:
    def register(reader: Reader) -> Reader:
        for pattern in patterns:
            _READERS.append((re.compile(re.sub("<[A-Z_]+>", lambda part: _PARTS[part[0]], pattern)), reader))
        return reader

    return register


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 2000 if int(digits) < CENTURY_PIVOT else 1900)


def _month(text: str) -> int | None:
    return int(text) if text.isdigit() else month_number(text)


def _instant(match: re.Match[str], year: str, month: int, day: str, style: str) -> Period:
    hour, minute, second = (int(match[key] or 0) for key in ("h", "min", "s"))
    hour = hour % 12 + 12 * (match["half"] == "pm") if match["half"] else hour
    moment = datetime.datetime(_year(year), month, int(day), hour, minute, second)
    return _days(moment.toordinal() + (3600 * hour + 60 * minute + second) / 86400, 0, style)


@_spelled(r"(?:x|y|yr|year)[ _]?<Y>", r"<Y> ?\[yr\d{4}\]", r"<Y> ?年")
def _labelled_year(match: re.Match[str]) -> Iterator[Period]:
    yield Period(float(match["y"]), float(match["y"]))


@_spelled(
    r"<Y>(?P<mark>[-/.])(?P<m>\d\d?)(?P=mark)<D><CLOCK>",
    r"<Y>年(?P<m>\d\d?)月<D>日<CLOCK>",
    r"<Y><_><M><_><D><CLOCK>",
    r"<DAY><D><_><M><_>(?P<y>\d{4}|\d\d)<CLOCK>",
    r"<DAY><M><_><D>[-/., ]{1,2}(?P<y>\d{4}|\d\d)<CLOCK>",
)
def _date(match: re.Match[str]) -> Iterator[Period]:
    if (month := _month(match["m"])) is not None:
        yield _instant(match, match["y"], month, match["d"], "date")


@_spelled(r"(?P<a>\d\d?)(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{4}|\d\d)<CLOCK>")
def _date_in_any_order(match: re.Match[str]) -> Iterator[Period]:
    a, b, c = match["a"], match["b"], match["c"]
    orders = [(c, b, a), (c, a, b), *([(a, b, c)] if len(a) == len(c) else [])]
    found = []
    for style, (year, month, day) in zip(ORDERS, orders, strict=False):
        with contextlib.suppress(ValueError):
            found.append(_instant(match, year, int(month), day, style))
    if not found:
        raise ValueError("no such date")
    yield from found


@_spelled(r"(?P<fiscal>fy ?)?<Y>(?P<mark>[-/])(?P<n>\d\d?|\d{4})")
def _month_or_years(match: re.Match[str]) -> Iterator[Period]:
    year, n = int(match["y"]), int(match["n"])
    if not match["fiscal"] and len(match["n"]) < 3 and 1 <= n <= 12:
        yield months(year, n)
    length = n - year if len(match["n"]) == 4 else (n - year) % 100 if len(match["n"]) == 2 else 0
    if length == 1 or (match["mark"] == "-" and 0 < length <= LONGEST_SHORT_RANGE):
        is_fiscal = length == 1 and (match["fiscal"] or match["mark"] == "/")
        yield Period(float(year), float(year + length), "fiscal" if is_fiscal else "years")


@_spelled(r"<Y>(?P<m>april|july|oct|nov)")
def _financial_year(match: re.Match[str]) -> Iterator[Period]:
    """DHIS2 names such a year after its first month, and from November after the year in which it ends."""
    yield months(int(match["y"]) - (match["m"] == "nov"), _month(match["m"]) or 0, 12, "financial year")
    yield months(int(match["y"]), _month(match["m"]) or 0)


@_spelled(
    r"<Y>[- ]?m(?P<m>\d\d?)",
    r"<Y>年(?P<m>\d\d?)月",
    r"(?P<m>0?[1-9]|1[0-2])[-/](?P<y>(?:19|20)\d\d)",
    r"<Y><_><M>",
    r"<M><_>'?(?P<y>\d{4}|\d\d)",
)
def _one_month(match: re.Match[str]) -> Iterator[Period]:
    if (month := _month(match["m"])) is not None:
        yield months(_year(match["y"]), month)


@_spelled(
    r"<Y><_>(?P<unit>q|quarter|s|h) ?(?P<n>\d)",
    r"(?P<unit>q|quarter|h) ?(?P<n>\d)<_><Y>",
    r"<Y>(?P<n>0\d)(?P<unit>b)",
    r"<Y>(?P<unit>aprils)(?P<n>\d)",
)
def _part_of_year(match: re.Match[str]) -> Iterator[Period]:
    count = {"q": 3, "b": 2}.get(match["unit"][0], 6)
    first = 1 + count * (int(match["n"]) - 1) + 3 * (match["unit"] == "aprils")
    yield months(int(match["y"]), first, count, "months")


@_spelled(r"<Y><_>(?P<first>bi|wed|thu|sat|sun)?<WEEK>(?:-(?P<d>[1-7]))?", r"<WEEK>[-/, ]{1,2}<Y>")
def _week(match: re.Match[str]) -> Iterator[Period]:
    """As in ISO 8601, whichever day a week starts on, the first of a year is the one that holds 4 January."""
    parts, year = match.groupdict(), int(match["y"])
    length = 14 if parts.get("first") == "bi" else 7
    weekday = _WEEKDAYS.index(parts["first"]) if parts.get("first") in _WEEKDAYS else 0
    fourths = [datetime.date(y, 1, 4) for y in (year, year + 1)]
    this, following = (day.toordinal() - (day.weekday() - weekday) % 7 for day in fourths)
    first = this + length * (int(match["n"]) - 1)
    if not this <= first < following:
        raise ValueError("no such week")
    yield _days(first + int(parts["d"]) - 1, 0, "date") if parts.get("d") else _days(first, length, "week")


@_spelled(
    r"(?:(?:bi-?)?(?:week|w) ?\d\d? )?(?P<a>.{8,25}?) (?:-|to) (?P<b>.{8,25})", r"(?P<a>.{10})/(?P<b>.{10})"
)
def _date_to_date(match: re.Match[str]) -> Iterator[Period]:
    """Both days are included."""
    first, last = ([p.days[0] for p in readings(match[k]) if p.days and p.style == "date"] for k in "ab")
    if first and last and first[0] <= last[0]:
        yield _days(first[0], last[0] + 1 - first[0], "dates")


@_spelled(r"<M>(?: (?P<since>\d{4}))?<TO>(?P<last>[a-z]{3,10})\.? <Y>")
def _month_to_month(match: re.Match[str]) -> Iterator[Period]:
    first, last, year = _month(match["m"]), _month(match["last"]), int(match["y"])
    if first and last:
        since = int(match["since"] or year - (last < first))
        if (count := 12 * (year - since) + last - first + 1) > 0:
            yield months(since, first, count, "months")


_NUMBER, _UNIT = r"\d+(?:\.\d+)?", r"(?: ?(?:years?(?: old)?|yrs?|y|ans|anos))?"


@_spelled(
    rf"(?:ages? |aged )?(?P<a>{_NUMBER})<TO>(?P<b>{_NUMBER}){_UNIT}",
    rf"(?:<=|≤|up to) ?(?P<b>\d+){_UNIT}",
    rf"(?P<under><|under|less than) ?(?P<b>\d+){_UNIT}",
    rf"(?:ages? |aged )?(?P<a>\d+){_UNIT} ?(?P<open>\+|plus|(?:and|or|&) (?:over|older|above|more)){_UNIT}",
    rf"(?P<open>>=|≥) ?(?P<a>\d+){_UNIT}",
    rf"(?P<over>>|over|above|more than|older than) ?(?P<a>\d+){_UNIT}",
)
def _range(match: re.Match[str]) -> Iterator[Period]:
    """Its neighbours tell whether a range `over` an age starts a year later."""
    parts = match.groupdict()
    start, end = float(parts.get("a", 0)), float(parts.get("b", math.inf))
    if start <= end:
        yield Period(start, end, next(iter(parts.keys() - {"a", "b"}), "range"))


@_spelled(
    r"(?P<a>\d+)<TO>(?P<b>\d+) ?(?:months?|mo|mois|meses)",
    r"(?:<|under) ?(?P<b>\d+) ?(?:months?|mo|mois|meses)",
)
def _range_in_months(match: re.Match[str]) -> Iterator[Period]:
    """Ages in years. 6-11 months includes its last month, and 6-12 months does not."""
    first, last = match.groupdict().get("a"), int(match["b"])
    if int(first or 0) <= last:
        yield Period(int(first or 0) / 12, (last + bool(first and last % 3)) / 12, "in months")
