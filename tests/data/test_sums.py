"""`sum` adds up rows, and never counts anyone twice or leaves anyone out in silence."""

import pytest

from hivsim.errors import InputError

BY_SEX = "Year,Sex,Cases\n2010,Male,10\n2010,Female,15\n2011,Male,20\n2011,Female,30\n"


def by(column, rows, heading="Cases"):
    """Two years of rows; the second has twice the values."""
    lines = [f"{2009 + k},{label},{k * value}\n" for k in (1, 2) for label, value in rows.items()]
    return f"Year,{column},{heading}\n" + "".join(lines)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (BY_SEX, {"sum": "sex"}),
        (BY_SEX.replace("2010,F", ",F").replace("2011,F", ",F"), {"sum": "Sex"}),
        (by("Sex", {1: 10, 2: 15}), {"sum": "Sex"}),
        *(
            (by("Sex", {"M": 10, total: 25, "F": 15}), {"sum": "Sex"})
            for total in ("Both sexes", "Total", "All", "_T", "Male and female")
        ),
        (by("Age", {"0-14": 5, "15-49": 15, "50+": 5, "All ages": 25}), {"sum": "Age"}),
        (by("Age", {"0-5": 5, "5-10": 7.5, "10-15": 12.5}), {"sum": "Age"}),
        (
            by("Age", {"0-14": 3, "15-24": 10, "25-49": 15, "50+": 4}),
            {"sum": "Age", "where": {"Age": "15-49"}},
        ),
        (
            by("Age", {"15-24": 10, "15-49": 25, "25-49": 15}),
            {"sum": "Age", "where": {"Age": ["15-24", "25-49"]}},
        ),
        (
            by("Sex,Age", {"M,<15": 4, "M,15+": 6, "F,<15": 7, "F,15+": 8, "M,All": 10}),
            {"sum": ["Sex", "Age"]},
        ),
        (by("Group", {"Male 15-24": 10, "Female 15-24": 11, "Female 25+": 4}), {"sum": "Group"}),
        ("c,Sex,2010,2011\nKenya,Male,10,20\n,Female,15,30\n", {"sum": "Sex"}),
        ("c,2010,,2011,\n,Male,Female,Male,Female\nKenya,10,15,20,30\n", {"sum": ["Male", "Female"]}),
        ("Year,Male,Female\n2010,10,15\n2011,20,30\n", {"sum": ["Male", "Female"]}),
        (by("Site", {"All Saints": 10, "Bothaville": 15}), {"sum": "Site"}),
        (by("Month", {1: 10, 2: 15}), {"sum": "Month"}),
    ],
)
def test_rows_are_added_up(read, content, keys):
    series = read(content, **keys)
    assert (series.x.tolist(), series.y.tolist(), series.notes) == ([2010, 2011], [25, 50], ())


@pytest.mark.parametrize(
    ("content", "column", "words"),
    [
        (BY_SEX, [], "`sum: Sex`"),
        (BY_SEX, "Year", "cannot be summed"),
        (BY_SEX + "2011,Male,3\n", "Sex", "two values for 'Male'"),
        (by("Sex,Area", {"M,North": 1, "M,South": 2}), "Sex", "`sum: Area`"),
        (by("Age", {"15-24": 1, "15-49": 2, "50+": 3}), "Age", "'15-24' and '15-49' overlap"),
        (by("Age", {"Adults (15+)": 9, "Children (0-14)": 2, "Adolescents (10-19)": 3}), "Age", "overlap"),
        (by("Age", {"<1": 1, "0-4": 3, "5-9": 3}), "Age", "overlap"),
        (by("Age", {"0-14": 1, "15+": 3, "20": 1}), "Age", "overlap"),
        (by("Area", {"North": 10, "South": 15, "Malawi": 25}), "Area", "'Malawi' equals the other rows"),
        (by("Sex", {"M": 10, "F": 15}, "Coverage (%)"), "Sex", "do not add up"),
        (by("Group", {"Men estimate": 9, "Men lower estimate": 7}), "Group", "end of an interval"),
        (by("Sex", {"M": 0.1, "F": 0.15}, "Prevalence"), "Sex", "do not add up"),
        (by("Unit,Sex", {"Percent,M": 10, "Percent,F": 15}, "Value"), "Sex", "do not add up"),
        ("Year,Sex,y\n2010,M,1\n2011,F,2\n", "Sex", "no sum is complete"),
        (BY_SEX.replace("15", "<15"), "Sex", "censored"),
    ],
)
def test_a_sum_that_would_be_wrong_is_refused(read, content, column, words):
    with pytest.raises(InputError, match=words):
        read(content, sum=column)


@pytest.mark.parametrize("content", [BY_SEX.replace("15", "..."), BY_SEX.replace("2010,Female,15\n", "")])
def test_an_incomplete_sum_is_left_out_unless_gaps_are_zero(read, content):
    series = read(content, sum="Sex")
    assert series.y.tolist() == [50]
    assert "2010 has no value for 'Female'" in series.notes[0]
    assert read(content, sum="Sex", missing="drop").notes == ()
    assert read(content, sum="Sex", missing="zero").y.tolist() == [10, 50]


def test_a_merged_label_keeps_all_its_rows_in_a_wide_table(read):
    content = "c,Sex,2010,2011\nKenya,Male,10,20\n,Female,15,30\nMali,Male,1,2\n"
    assert read(content, sum="Sex", where="Kenya").y.tolist() == [25, 50]


def test_the_total_serves_where_the_parts_are_not_given(read):
    series = read(BY_SEX + "2008,Both sexes,5\n2009,Male,4\n2009,Both sexes,9\n", sum="Sex")
    assert (series.y.tolist(), series.notes) == ([5, 9, 25, 50], ())


def test_a_total_that_disagrees_is_reported(read):
    series = read(by("Sex", {"M": 10, "F": 15, "Total": 40}), sum="Sex")
    assert series.y.tolist() == [25, 50]
    assert "add up to 25, which is used, but 'Total' is 40" in series.notes[0]


def test_a_limit_makes_the_sum_a_limit(read):
    content = BY_SEX.replace("15", "<15")
    series = read(content, options={"censored": "limit"}, sum="Sex")
    assert (series.y.tolist(), series.side.tolist()) == ([25, 50], [-1, 0])
    assert read(content, options={"censored": "drop"}, sum="Sex", missing="zero").y.tolist() == [50]


def test_age_groups_add_up_to_the_published_national_total(read, outside_data):
    folder = outside_data / "spectrum" / "malawi"
    keys = {"column": "plhiv", "sum": ["sex", "age"], "where": {"age": "15+"}}
    summed = read(folder / "spectrum_by_age_group.csv", **keys)
    national = read(folder / "spectrum_national.csv", column="plhiv_15plus")
    assert summed.y == pytest.approx(national.y, rel=1e-4, abs=2)
    assert not summed.notes


@pytest.mark.parametrize("label", ["National", "Whole country", "All provinces"])
def test_a_national_row_is_not_added(read, label):
    series = read(by("Area", {"N": 11, "C": 29, "S": 59, label: 102}), sum="Area")
    assert series.y.tolist() == [99, 198]
    assert f"'{label}' is 102" in series.notes[0]


@pytest.mark.parametrize(
    ("rows", "label"),
    [
        ({"Women": 17, "Men": 10, "Adults": 28}, "Adults"),
        ({"Women": 17, "Men": 10, "Adults": 28, "Children": 5}, "Adults"),
        ({"Nairobi": 100, "Kenya": 310, "Kisumu": 200}, "Kenya"),
        ({"N": 100, "N1": 40, "N2": 60, "S": 200, "S1": 120, "S2": 83}, "N"),
        ({"N1": 40, "N2": 60, "N": 100, "S1": 120, "S2": 80, "S": 200, "Mali": 300}, "S"),
        ({"N": 100, "S": 200, "A": 40, "B": 120, "C": 60, "D": 80}, "N"),
    ],
)
def test_a_row_that_may_be_a_total_is_reported_until_the_groups_are_listed(read, rows, label):
    (note,) = read(by("Group", rows), sum="Group").notes
    assert f"'{label}' is about as large" in note
    assert not read(by("Group", rows), sum="Group", where={"Group": list(rows)}).notes


@pytest.mark.parametrize(
    "rows",
    [
        {"Urban": 100, "Rural": 101},
        {"Male": 100, "Female": 103, "Not stated": 3},
        {"Urban": 100, "Rural": 100, "Other": 2},
        {"National": 10, "International": 30},
        dict.fromkeys("ABCDEFGH", 10),
    ],
)
def test_groups_of_one_size_are_ordinary(read, rows):
    series = read(by("Group", rows), sum="Group")
    assert (series.y[0], series.notes) == (sum(rows.values()), ())


def test_ages_in_months_and_open_ages_add_up(read):
    content = by("Age", {"0-11 months": 1, "1-4": 2, "5-49": 4, ">49": 8})
    assert read(content, sum="Age").y[0] == 15
    assert read(content, sum="Age", where={"Age": "0-4"}).y[0] == 3


@pytest.mark.parametrize("keys", [{"sum": "Age", "where": {"Age": "0-9"}}, {"where": {"Age": "1-4"}}])
def test_a_filter_names_ages_that_became_dates(read, keys):
    with pytest.raises(InputError, match="is a date; a spreadsheet"):
        read(by("Age", {"<1": 1, "4-Jan": 2, "9-May": 4}), **keys)


def test_a_first_row_of_estimates_with_intervals_is_no_heading(read):
    rows = [f"{name},{','.join(f'{k} [0 - 9]' for k in ks)}\n" for name, ks in (("A", "1234"), ("B", "5678"))]
    content = ",2010,,2011,\nc,M,F,M,F\n" + "".join(rows)
    assert read(content, sum="c", column="M").y.tolist() == [1 + 5, 3 + 7]
    assert read(content, where="A", column=["F", "upper"]).y.tolist() == [9, 9]
