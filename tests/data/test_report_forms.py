"""Fiscal years, pivot tables and other forms in which programmes report."""

import pytest

from hivsim.errors import InputError

JULY = {"year_starts": "July"}
PEPFAR = {"year_starts": "October", "year_named": "end"}
QUARTERS, MONTHS = [2020, 2020.25], [2020, 2020 + 1 / 12]
NEW_YEAR = [2020 - 1 / 12, 2020]


@pytest.mark.parametrize(
    ("lines", "keys", "starts"),
    [
        ("Fiscal Year,v|2016,1|2017,2", PEPFAR, [2015.75, 2016.75]),
        ("c,2016,2017|Bo,1,2", JULY | {"year_named": "start"}, [2016.5, 2017.5]),
        ("Year,v|2016,1|2017,2", {"year_starts": "January"}, [2016, 2017]),
        ("Fiscal Year,Quarter,v|2020,Q1,1|2020,Q2,2", PEPFAR, [2019.75, 2020]),
        ("FY,Quarter,v|2019/20,2,1|2019/20,3,2", {"year_starts": "September"}, [2020 - 1 / 12, 2020 + 1 / 6]),
        ("Year,Month,v|2019/20,December,1|2019/20,January,2", JULY, NEW_YEAR),
        ("Fiscal Year,Year,Month,v|2020,2019,12,1|2020,2020,1,2", {}, NEW_YEAR),
        ("Year,Dec,Jan|2019-20,1,2", JULY, NEW_YEAR),
        ("Year,Jan,Feb,Total|2020,1,2,3", {}, MONTHS),
        ("Site,Year,Q1,Q2|Bo,2020,1,2|Kono,2020,5,6", {"where": "Bo"}, QUARTERS),
        (",2020,,,2021,,|Site,Q1,Q2,Total,Q1,Q2,Total|Bo,1,2,3,,,", {}, QUARTERS),
        (",2020,,2021,|Site,Q1,Q2,Q1,Q2|Bo,1,0,1,1", {"sum": ["Q1", "Q2"]}, [2020, 2021]),
        ("Quarter,v|2020.1,1|2020.2,2", {}, QUARTERS),
        ("unit,TX_NEW January 2020,TX_NEW February 2020|Bo,1,2", {}, MONTHS),
        ("unit,HTS 15+ Jan to Mar 2020,HTS 15+ Apr to Jun 2020|Bo,1,2", {}, QUARTERS),
        ("Data,Period,Value|A,202001,1|A,202002,2|B,202001,7", {"column": "A"}, MONTHS),
        (
            "Data,Period,Unit,Value|A,202001,X,1|A,202002,X,2|B,202001,X,7",
            {"column": "A", "sum": "Unit"},
            MONTHS,
        ),
        (
            ",Male,,Female,|Year,Low,Estimate,Low,Estimate|2010,9,0,9,1|2012,9,1,9,1",
            {"column": "Estimate", "sum": ["Male", "Female"]},
            [2010, 2012],
        ),
        ("Year;v|2010;1·000|2012;2·000", {}, [2010, 2012]),
    ],
)
def test_the_form_is_read(read, lines, keys, starts):
    series = read(lines.replace("|", "\n"), **keys)
    assert series.x.tolist() == pytest.approx(starts, abs=1e-11)
    assert (series.y.tolist(), series.notes) == ([1, 2], ())


@pytest.mark.parametrize(
    ("heading", "cells", "keys", "starts", "words"),
    [
        ("Year", "2004-05 2005-06 2006-07", {}, [2004, 2005, 2006], "year_starts"),
        ("Fiscal year", "2016 2017", {}, [2016, 2017], "year_starts"),
        ("Period", "2020Q1 2020Q2", JULY, QUARTERS, "calendar year"),
        ("time", "2020.3 2020.4 2021.1", {}, [2020.3, 2020.4, 2021.1], "decimal year"),
        ("Month", "2020.8 2020.9", {}, [2020.8, 2020.9], "decimal year"),
        ("Year", "98 99 00 01", {}, [0, 1, 98, 99], "in full"),
        ("Year", "98 99 0 1", {}, [0, 1, 98, 99], "in full"),
    ],
)
def test_a_doubtful_time_is_reported(read, heading, cells, keys, starts, words):
    series = read(f"{heading},v\n" + "".join(f"{cell},1\n" for cell in cells.split()), **keys)
    assert series.x.tolist() == starts
    assert words in series.notes[0]


@pytest.mark.parametrize(
    ("lines", "keys", "words"),
    [
        ("Year,v|2019,1|2020,2", JULY, "year_named: end"),
        ("Year,Quarter,v|2019/20,Q1,1|2019/20,Q2,2", {}, "year_starts"),
        ("Year,Dec,Jan|2020,1,2", {}, "year_starts"),
        (",2020,,2021,|Site,Dec,Jan,Dec,Jan|Bo,1,2,3,4", {}, "year_starts"),
        ("Year,Month,v|2019/20,1,1|2019/20,2,2", JULY, "counted from January"),
        ("period,v|0,5|202001,1|202002,2", {}, "csv:2: '0' is no month"),
        ("period,v|202001,1|202002,2|12,5", {}, "csv:4: '12' is no month"),
        ("Year,Cases (lower bound),Deaths|2010,1,3", {"column": "Cases"}, "no column 'Cases'"),
        ("c,2010,2011|Cases - upper,1,3|Deaths,1,2", {"column": "Cases"}, "no row labelled"),
        ("Year,v|2010,1.2 million|2011,980k", {}, "'1.2 million', is not a number"),
        ("Year,v,n|2010,12 (3.4),5|2011,13 (4),6", {}, "2 columns"),
        ("Year,v|2010,few|2011,many", {}, "'few' on line 2"),
    ],
)
def test_the_cause_is_named(read, lines, keys, words):
    with pytest.raises(InputError, match=words):
        read(lines.replace("|", "\n"), **keys)


@pytest.mark.parametrize(
    ("lines", "keys", "words"),
    [
        ("Year,v|0-5 months,1|2,2", {}, "is an age, and not a time"),
        ("Year,n,v|2010,1,1", {"axis": ["Year", "n"]}, "do not make up a date"),
        ("c,2010,2011|A,1 [0 - 2],3", {"column": "upper"}, "'3', has no upper bound"),
        ("Year,v|2010,1", {"year_starts": 13}, "should be a month"),
        ("Year,v|2010,1", {"encoding": "no such"}, "cannot be read as"),
        ("Year,a,b,v|2010,Total,x,1|2010,y,Total,2", {"sum": ["a", "b"]}, "every row is a total"),
        (
            "Year,a,v|2010,x,<1|2010,y,>2",
            {"sum": "a", "options": {"censored": "limit"}},
            "above and from below",
        ),
    ],
)
def test_a_request_that_the_file_cannot_meet_is_refused(read, lines, keys, words):
    with pytest.raises(InputError, match=words):
        read(lines.replace("|", "\n"), **keys)


def test_a_group_without_values_and_an_idle_key_are_reported(read):
    assert "'y' has no values" in read("Year,a,v\n2010,x,1\n2010,y,\n", sum="a").notes[0]
    assert "serves only a `sum`" in read("Year,v\n2010,1\n2011,\n", missing="zero").notes[0]


def test_a_sheet_that_is_not_there_is_named(read, workbook):
    content = workbook(First=[["a", "b"], ["x", "y"]], Second=[["c", "d"], ["x", "y"]])
    with pytest.raises(InputError, match="Did you mean 'Second'"):
        read(content, sheet="Secnd")
    with pytest.raises(InputError, match="give `sheet`: 'First', 'Second'"):
        read(content)
