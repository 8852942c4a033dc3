"""Downloads open unedited: sub-columns, period codes, dates in parts, and what spreadsheets do to them."""

import datetime

import pytest

from hivsim.data.series import AGE_NAMES
from hivsim.errors import InputError

OVER_AGE = {"usual_axes": AGE_NAMES, "over_age": True}
AIDSINFO = (
    "Country,2010,2010_lower,2010_upper,2011,2011_lower,2011_upper,2012,2012_lower,2012_upper\n"
    "Angola,...,...,...,...,...,...,...,...,...\n"
    "Kenya,1 400,1 200,1 600,1 500,1 300,1 700,...,...,...\n"
)
BRACKETS = (
    "Country,2010,2011,2012\nAngola,... [... - ...],... [... - ...],... [... - ...]\n"
    "Kenya,1 400 [1 200 - 1 600],1 500 [1 300 - 1 700],... [... - ...]\n"
)
SUB_COLUMNS = ",Low,Estimate,High,Low,Estimate,High\nKenya,1200,1400,1600,1300,1500,1700\nMali,1,2,3,4,5,6\n"
WITH_BOUNDS = {
    "suffixes": AIDSINFO,
    "suffixes in brackets": AIDSINFO.replace("_lower", " (low)").replace("_upper", " (high)"),
    "intervals": BRACKETS,
    "round intervals": BRACKETS.replace("[", "(").replace("]", ")"),
    "two rows": "Country,2010,,,2011,,\n" + SUB_COLUMNS,
    "two rows, centred": "Country,,2010,,,2011,\n" + SUB_COLUMNS,
    "two rows, repeated": "Country,2010,2010,2010,2011,2011,2011\n" + SUB_COLUMNS,
    "two rows, name below": "HIV estimates\n,2010,,,2011,,\nCountry" + SUB_COLUMNS,
    "years below": ",Low,,Estimate,,High,\nCountry,2010,2011,2010,2011,2010,2011\nKenya,1200,1300,1400,1500,1600,1700",
    "prefixes": "Country,low_2010,estimate_2010,high_2010,low_2011,estimate_2011,high_2011\n"
    + SUB_COLUMNS.split("\n", 1)[1],
}


@pytest.mark.parametrize("layout", WITH_BOUNDS)
@pytest.mark.parametrize(
    ("column", "values"), [("Estimate", [1400, 1500]), ("lower", [1200, 1300]), ("High", [1600, 1700])]
)
@pytest.mark.parametrize("where", ["Kenya", {"Country": "Kenya"}])
def test_column_names_a_sub_column(read, layout, column, values, where):
    series = read(WITH_BOUNDS[layout], where=where, column=column)
    assert (series.x.tolist(), series.y.tolist(), series.notes) == ([2010, 2011], values, ())


@pytest.mark.parametrize("layout", WITH_BOUNDS)
def test_without_column_the_estimate_is_read_or_the_sub_columns_are_listed(read, layout):
    if layout.startswith(("suffixes", "intervals", "round")):
        assert read(WITH_BOUNDS[layout], where="Kenya").y.tolist() == [1400, 1500]
    else:
        with pytest.raises(InputError, match=r"(?i)'Low', 'Estimate', 'High'"):
            read(WITH_BOUNDS[layout], where="Kenya")


def test_a_row_and_a_sub_column_are_named_together(read):
    assert read(AIDSINFO, column=["Kenya", "upper"]).y.tolist() == [1600, 1700]
    with pytest.raises(InputError, match="Did you mean 'lower'"):
        read(AIDSINFO, where="Kenya", column="lwer")


def test_three_rows_of_headings(read):
    content = "c,2010,,,,2011,,,\n,Men,,Women,,Men,,Women,\n" + ",Low,High" * 4 + "\nKenya,1,2,3,4,5,6,7,8\n"
    assert read(content, column=["Women", "Low"]).y.tolist() == [3, 7]


@pytest.mark.parametrize("top", ["Year,Men,,,Women,,\n", ",Men,,,Women,,\nYear"])
def test_two_rows_of_headings_in_a_long_table(read, top):
    content = top + ",Low,Estimate,High,Low,Estimate,High\n2010,1,2,3,4,5,6\n2011,7,8,9,10,11,12\n"
    assert read(content, column=["Women", "Estimate"]).y.tolist() == [5, 11]
    assert read(content, column="Men High").y.tolist() == [3, 9]
    with pytest.raises(InputError, match="'Men, Low', 'Men, Estimate', 'Men, High'"):
        read(content, column="Men")


def test_an_end_of_the_intervals_in_a_long_table(read):
    content = "Year,Cases\n2010,14 [12 - 16]\n2011,... [... - ...]\n2012,15 [13–17]\n"
    assert read(content, column=["Cases", "upper"]).y.tolist() == [16, 17]


MONTHS = [2020, 2020 + 5 / 12, 2020 + 11 / 12]
WEEKS = [2020 + day / 366 for day in (5, 26, 355)]
DAYS = [2020 + day / 366 for day in (1, 45, 365)]


@pytest.mark.parametrize(
    ("heading", "cells", "starts"),
    [
        ("time", "202001|202006|202012", MONTHS),
        ("Period", "January 2020|June 2020|December 2020", MONTHS),
        ("Période", "janv. 2020|juin 2020|décembre 2020", MONTHS),
        (
            "periodid,periodname,periodcode",
            "202001,Jan 2020,202001|202006,Jun 2020,202006|202012,,202012",
            MONTHS,
        ),
        ("Year,Month", "2020,1|2020,06|2020,12", MONTHS),
        ("Month,Year", "Jan,2020|June,2020|dec,2020", MONTHS),
        ("Year,Month", "2020,Jan|,Jun|,Dec", MONTHS),
        ("Year,Quarter,Month", "2020,1,1|2020,2,6|2020,4,12", MONTHS),
        ("Year,Period", "2020,2020-01|2020,2020-06|2020,2020-12", MONTHS),
        ("time", "2020Jan|2020Jun|2020Dec", MONTHS),
        ("time", "2020Sep|2020Oct|2020Nov", [2020 + k / 12 for k in (8, 9, 10)]),
        ("pe", "2020W2|2020W5|2020W52", WEEKS),
        ("week", "2020-W02|2020-W05|2020-W52", WEEKS),
        ("epiweek", "202002|202005|202052", WEEKS),
        ("Year,Epi week", "2020,2|2020,W5|2020,Week 52", WEEKS),
        ("Year,Quarter", "2020,Q1|2020,Q2|2021,1", [2020, 2020.25, 2021]),
        ("Period", "2019Oct|2020Oct|2021Oct", [2019.75, 2020.75, 2021.75]),
        ("date", "20200102|20200215|20201231", DAYS),
        ("date", "02/01/2020|15/02/2020|31/12/2020", DAYS),
        ("date", "1/2/2020|2/15/2020|12/31/2020", DAYS),
        ("Year,Month,Day", "2020,1,2|2020,2,15|2020,12,31", DAYS),
        ("Year", "2005-06|2010-11|2015-16", [2005, 2010, 2015]),
        ("time", "2005-05|2005-06|2005-07", [2005 + k / 12 for k in (4, 5, 6)]),
        ("time", "100000|202001|300000", [100000, 202001, 300000]),
    ],
)
def test_times_as_downloads_spell_them(read, heading, cells, starts):
    series = read(f"{heading},y\n" + "".join(f"{cell},{k}\n" for k, cell in enumerate(cells.split("|"))))
    assert series.x.tolist() == pytest.approx(starts, abs=1e-11)
    assert (series.y.tolist(), series.notes) == ([0, 1, 2], ())


def test_a_fiscal_year_runs_from_the_month_that_is_given(read):
    content = "Year,y\n2010/11,1\n2011/12,2\nFY2013/14,3\n"
    plain, given = read(content), read(content, year_starts="April")
    assert (plain.x.tolist(), [p.end for p in plain.periods]) == ([2010, 2011, 2013], [2011, 2012, 2014])
    assert "year_starts" in plain.notes[0]
    assert (given.x.tolist(), given.periods[-1].end, given.notes) == (
        [2010.25, 2011.25, 2013.25],
        2014.25,
        (),
    )


def test_keys_settle_what_the_file_does_not(read):
    content = "date,y\n01/02/2020,1\n01/03/2020,2\n"
    assert read(content, dates="day-first").x.tolist() == [2020 + 31 / 366, 2020 + 60 / 366]
    assert read(content, dates="month-first").x.tolist() == [2020 + 1 / 366, 2020 + 2 / 366]
    surveys = "Year,Month,y\n2004,7,1\n2010,1,2\n"
    assert read(surveys, ["Year", "Month"]).x.tolist() == [2004.5, 2010]
    assert read(surveys, "Year").x.tolist() == [2004, 2010]
    assert "time: [Year, Month]" in read(surveys, "Year", column="y").notes[0]


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("Year,y\n2000,1\n2005-06,2\n2010,3\n", 3, "ambiguous"),
        ("Year,y\n2000,1\n2005/06,2\n2010,3\n", 3, "ambiguous"),
        ("Year,y\n2000,1\n2005-07,2\n2010,3\n", 3, "ambiguous"),
        ("Year,y\n2000-05,1\n2005-10,2\n", 2, "ambiguous"),
        ("Year,y\nJun-05,1\n2015-16,2\n", 2, "spreadsheet"),
        ("date,y\n01/02/2020,1\n01/03/2020,2\n", 2, "`dates: day-first`"),
        ("date,y\n13/02/2020,1\n02/14/2020,2\n", 3, "not a day-first date"),
        ("date,y\n2020-02-28,1\n2020-02-30,2\n", 3, "not on the calendar"),
        ("time,y\n202012,1\n202013,2\n", 3, "no month"),
        ("Year,Month,y\n2020,12,1\n2020,13,2\n", 3, "not on the calendar"),
        ("Year,Month,y\n2020,12,1\n2020,,2\n", 3, "not a time"),
        ("Year,y\nFY16,1\nFY17,2\n", 2, "not a time"),
        ("c,2010,,2011,,2012\nA,1,2,3,4,5\n", 1, "no heading"),
        ("c,2010,2011,2012 (projected)\nA,1,2,3\n", 1, "not a time"),
    ],
)
def test_times_that_are_unclear_are_refused_at_their_line(read, content, line, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(content)
    assert refusal.value.where.line == line


def test_ages_that_became_dates_are_refused(read, workbook):
    mangled = [0, datetime.date(2024, 1, 4), datetime.date(2024, 5, 9), "15-19"]
    files = [
        workbook(Data=[["age", "y"], *([age, 1] for age in mangled)]),
        workbook(Data=[["c", *mangled], ["Mali", 1, 2, 3, 4]]),
        *(f"age,y\n0,1\n{cell},2\n15-19,3\n" for cell in ("01-Apr", "Oct-14", "1/4/2024", "45383", "4. Jan")),
        "c,0,01-Apr,05-Sep,15-19,20-24\nMali,1,2,3,4,5\n",
    ]
    for content in files:
        with pytest.raises(InputError, match="is a date; a spreadsheet"):
            read(content, options=OVER_AGE)


def test_a_point_in_a_text_of_a_workbook_is_doubted(read, workbook):
    assert "'1.400' is read as 1.4" in read(workbook(Data=[["t", "y"], [1, "1.400"], [2, "1.500"]])).notes[0]


def test_a_workbook_whose_dates_were_half_converted_is_refused(read, workbook):
    rows = [["date", "y"], [datetime.date(2020, 12, 1), 1], ["13/01/2020", 2]]
    with pytest.raises(InputError, match="swapped"):
        read(workbook(Data=rows))


@pytest.mark.parametrize(
    ("labels", "ends"),
    [("15-49", [50]), ("15-50", [50]), ("0-14|15+", [15, float("inf")]), ("<1|1-4|5 to 9 years", [1, 5, 10])],
)
def test_ages_are_in_completed_years(read, labels, ends):
    content = "age,y\n" + "".join(f"{label},1\n" for label in labels.split("|"))
    assert [p.end for p in read(content, options=OVER_AGE).periods] == ends


@pytest.mark.parametrize(
    ("number_format", "value"),
    [
        *((f, 12.5) for f in ("0.0_%", '0.0"%"', "0.0\\%", "0.0*%", "[$%-409]0.0", "0.0;0.0%")),
        ("0.0%_)", 1250),
    ],
)
def test_only_a_true_percent_format_multiplies(read, workbook, number_format, value):
    assert read(workbook({"B2": number_format}, Data=[["t", "y"], [1, 12.5]]), scale=1).y.tolist() == [value]
