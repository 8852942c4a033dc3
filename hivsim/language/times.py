"""Times and ages as users write them, in YAML and in data files alike. The calendar becomes decimal years."""

import datetime
import re

from hivsim.errors import InputError, Location
from hivsim.language.periods import MAX_LENGTH, ORDERS, Period, is_impossible, plain_text, readings
from hivsim.language.text import Text

SPELLINGS = "Write a number, a date such as 2020-07-01, or a period such as 2020-07, 2020-W05 or 2020-Q3."
_IN_EXPRESSION = re.compile(
    r"(?:(?:1[89]|2[01])\d\d(?:([-/.–−‐‑])\d\d?\1\d\d?(?:[T ]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|\+\d\d:\d\d)?)?"
    r"|[-/–−‐‑]\d\d|-W\d\d(?:-\d)?|W\d\d?|-?Q[1-4])|\d\d?([-/.])\d\d?\2(?:19|20)\d\d)(?![\w.])"
)


def period_in(text: str) -> Period | None:
    """The one period that a typed text names, unless it is a number or arithmetic."""
    plain = plain_text(text[: MAX_LENGTH + 1])
    return None if _is_arithmetic(plain) else _only_reading(text, text, 0)


def date_at(text: str, position: int) -> tuple[float, int] | None:
    """The decimal year of a date that begins at a place in an expression, and where its text ends."""
    match = _IN_EXPRESSION.match(text, position)
    if not match:
        return None
    found, before = plain_text(match[0]), text[:position].rstrip()[-1:]
    is_compared = before in tuple("<>=≤≥") and not re.match(r" *[-+*/^]", text[match.end() :])
    is_padded = re.fullmatch(r"\d{4}([-/])(1[0-2])\1([12]\d|3[01])", found) and before not in tuple("*/^")
    # 2000-10-5 and 1/12/2000 are sums and rates, but nobody pads a number with a zero.
    if not (re.search(r"(?<!\d)0\d|[:wq]|\..*\.", found) or is_padded or (is_compared and readings(found))):
        return None
    period = _only_reading(match[0], text, position)
    return None if period is None else (period.start, match.end())


def is_year(number: float) -> bool:
    """Whether a number is likely a year of the calendar."""
    return 1800 <= number < 2200


def from_digits(number: float, unit: str = "month") -> Period | None:
    """The period that a number abbreviates: 202007 is a month, unless `unit` says otherwise, and 20200715 a day."""
    digits = f"{number:.0f}" if float(number).is_integer() and number > 0 else ""
    year, rest = digits[:4], digits[4:]
    if len(rest) not in (4, 1 if unit == "quarter" else 2) or not is_year(int(year)):
        return None
    text = f"{year}-{rest[:2]}-{rest[2:]}" if len(rest) == 4 else f"{year}{unit[0]}{rest}"
    return next(iter(readings(text)), None)


def spelled(period: Period) -> str:
    """The start of a period, as a user would type it."""
    return str(datetime.date.fromordinal(int(period.days[0]))) if period.days else f"{period.start:.8g}"


def has_short_year(text: str) -> bool:
    """Whether a text is on the calendar with a year of two digits."""
    return any(period.days for period in readings(text)) and not re.search(r"\d{4}", text)


def is_ambiguous(found: tuple[Period, ...]) -> bool:
    """Whether readings differ and none is the usual one: 2005-06 may well be two years, but 2005-09 is a month."""
    close = [p for p in found if p.style in ORDERS or p.is_split_year]
    return len({(period.start, period.end) for period in (*found[:1], *close)}) > 1


def ambiguity(text: str, found: tuple[Period, ...], where: Location | None, hint: str = "") -> InputError:
    """The refusal of a text with several readings."""
    if found[0].style in ORDERS:
        dates = dict.fromkeys(map(spelled, found))
        cause = f"'{text}' is ambiguous: it could be {' or '.join(dates)}"
        return InputError(cause, where, f"Write dates with the year first{hint}.")
    first, last = int(found[-1].start), int(found[-1].end)
    remedy = f"Write years in full, as {first}-{last}, and a month as {first}M{last % 100:02}."
    return InputError(f"'{text}' is ambiguous: it could be a month or two years", where, remedy)


def _is_arithmetic(plain: str) -> bool:
    """Whether a text that may be spelled like a period is a number, a difference or a quotient, when typed alone."""
    if plain.isidentifier() or re.fullmatch(r"[\d.]+|.* [-/] [\d.]+", plain):
        return plain.count(".") != 2 or " " in plain
    if not re.fullmatch(r"[\d.]+(?:[-/][\d.]+){1,2}", plain):
        return False
    if re.search(r"(?<![\d.])0\d", plain):
        return False
    is_in_years = all(is_year(period.start) for period in readings(plain))
    has_year = re.search(r"(?<![\d.])(?:1[89]|2[01])\d\d(?![\d.])", plain)
    is_share = re.fullmatch(r"\d+/\d+", plain) and not any(p.style == "fiscal" for p in readings(plain))
    return not (has_year and is_in_years) or bool(is_share or re.fullmatch(r"\d{4}-\d|\d\d?-\d{4}", plain))


def _only_reading(text: str, source: str, position: int) -> Period | None:
    found, where = readings(text), source.at(position) if isinstance(source, Text) else None
    if is_impossible(text):
        raise InputError(f"'{text}' is not on the calendar", where, SPELLINGS)
    if found and has_short_year(text):
        raise InputError(f"'{text}' has no century", where, "Write the year in full and first: 2020-07-01.")
    if is_ambiguous(found):
        raise ambiguity(text, found, where)
    return found[0] if found else None
