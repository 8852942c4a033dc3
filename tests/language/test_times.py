"""Every spelling of a time gives its decimal year; arithmetic stays arithmetic; what is unclear is refused."""

import datetime
import math

import pytest

from hivsim.errors import InputError
from hivsim.language.fields import to_time
from hivsim.language.periods import day_count, decimal_year, readings
from hivsim.language.times import date_at, period_in

JULY_15 = 2020 + 196 / 366


@pytest.mark.parametrize(
    "text",
    [
        *("2020-07-15", "2020/07/15", "2020/7/15", "2020-7-15", "2020.07.15", "2020–07–15", "2020年7月15日"),
        *(
            "15 July 2020",
            "July 15, 2020",
            "15-Jul-2020",
            "15JUL2020",
            "Wed, 15th Jul 2020",
            "15 juillet 2020",
        ),
        *(
            "15/07/2020",
            "7/15/2020",
            "15.07.2020",
            "2020-W29-3",
            "2020-07-15T00:00:00Z",
            "2020-07-15 12:00 AM",
        ),
        str(datetime.datetime(2020, 7, 15)),
    ],
)
def test_every_spelling_of_a_date_is_one_decimal_year(text):
    assert to_time(text) == JULY_15


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        *((t, 2020.5, 2020 + 7 / 12) for t in ("2020-07", "2020/07", "2020M7", "July 2020", "07/2020")),
        *((t, 2020.5, 2020.75) for t in ("2020Q3", "2020-Q3", "Q3 2020", "July - September 2020")),
        *((t, 2020 + 26 / 366, 2020 + 33 / 366) for t in ("2020-W05", "2020W5", "W5 2020", "Week 5, 2020")),
        ("Week 5 2020-01-27 - 2020-02-02", 2020 + 26 / 366, 2020 + 33 / 366),
        ("2020-W01", 2019 + 363 / 365, 2020 + 5 / 366),
        ("2020SunW1", 2019 + 362 / 365, 2020 + 4 / 366),
        *((t, 2015, 2016) for t in ("2015/16", "FY2015/16", "2015/2016", "2015-16", "2015-2016")),
        ("1999/00", 1999, 2000),
        *((t, 2020.25, 2021.25) for t in ("2020April", "April 2020 - March 2021")),
        ("2020S2", 2020.5, 2021),
        ("202002B", 2020 + 2 / 12, 2020 + 4 / 12),
        ("2020-07-15 18:00", JULY_15 + 0.75 / 366, JULY_15 + 0.75 / 366),
        ("65+", 65, math.inf),
    ],
)
def test_a_period_has_two_ends_and_stands_for_its_start(text, start, end):
    assert readings(text)[0][:2] == pytest.approx((start, end), abs=1e-11)
    assert to_time(text) == pytest.approx(start, abs=1e-11)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2004-1980", 24),
        ("2020.5", 2020.5),
        ("3650/365", 10),
        ("2000/10", 200),
        ("5-10", -5),
        ("100/2/10", 5),
    ],
)
def test_arithmetic_keeps_its_result(text, value):
    assert period_in(text) is None
    assert to_time(text) == value


@pytest.mark.parametrize("name", ["t0", "y2020", "may20", "year_2020", "t0 + 5", "2020 - 10"])
def test_names_and_formulas_are_not_times(name):
    assert period_in(name) is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("01/07/2020", "2020-07-01 or 2020-01-07"),
        ("1.7.2020", "year first"),
        ("2005-06", "a month or two years"),
        ("2020-02-30", "not on the calendar"),
        ("2021-W53", "not on the calendar"),
        ("2020Q5", "not on the calendar"),
        ("1-Jul-20", "no century"),
        ("mid 2020", "not a time"),
    ],
)
def test_what_is_unclear_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        to_time(text)


@pytest.mark.parametrize("date", ["2020-07-15", "2020/07/15", "2020/7/15", "15/07/2020", "2020-07-15 00:00"])
def test_a_date_is_found_within_an_expression(date):
    assert date_at(f"if(t > {date}, 1, 0)", 7) == (JULY_15, 7 + len(date))


@pytest.mark.parametrize(
    "text", ["2000-10-5", "2000-10", "2000-20-10", "1/12/2000", "2000/24/60", "2004-1980"]
)
def test_sums_and_rates_are_not_dates(text):
    assert date_at(text, 0) is None


def test_an_impossible_date_in_an_expression_is_refused():
    with pytest.raises(InputError, match="not on the calendar"):
        date_at("t - 2020-02-30", 4)


def test_days_and_decimal_years_are_inverses():
    for day in range(730000, 731500, 7):
        assert day_count(decimal_year(day)) == day
