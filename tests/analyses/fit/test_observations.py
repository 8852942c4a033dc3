"""The times of a fit's data: `origin`, `from` and `to`, in years and in shorter units."""

import pytest

import hivsim
from hivsim.analyses.fit.analysis import prepare
from hivsim.errors import InputError

MONTHLY = "period,x\n" + "".join(f"2020{month:02},{month}\n" for month in range(1, 13))


@pytest.fixture
def planned(tmp_path):
    """The one series of a fit with these keys, and the warnings."""

    def plan(content, time=(2019, 2022), unit="years", series=None, **keys):
        (tmp_path / "d.csv").write_text(content)
        model = {"states": {"x": 1}, "parameters": {"k": 1}, "equations": {"x": "k"}, "time_unit": unit}
        observe = {"x": {"sd": 1, **(series or {})}}
        fit = {"data": str(tmp_path / "d.csv"), "observe": observe, "estimate": {"k": {"from": 0, "to": 9}}}
        times = dict(zip(("start", "end"), time, strict=True))
        found = prepare(hivsim.load({"model": model, "time": times, "fit": fit | keys}))
        return found.series[0], found.warnings

    return plan


@pytest.mark.parametrize(
    ("first", "last", "months"),
    [
        ("2020-02", "2020-06", (2, 6)),
        ("2020-02-01", "2020-07-01", (2, 7)),
        ("2020-02-02", "2020-06-30", (3, 6)),
        (202002, 202006, (2, 6)),
        ("2020Q2", "Q3 2020", (4, 9)),
        (2020.25, 2020.5, (4, 7)),
    ],
)
def test_from_and_to_keep_their_periods_whole(planned, first, last, months):
    series, warnings = planned(MONTHLY, **{"from": first, "to": last})
    assert (series.y[0], series.y[-1]) == months
    assert not warnings


def test_a_year_in_to_is_its_start_and_says_what_that_leaves_out(planned):
    series, warnings = planned(MONTHLY, to=2020)
    assert series.y.tolist() == [1]
    assert "11 later value(s)" in warnings[0]
    assert planned("t,x\n2019,1\n2020,2\n2021,3\n", to=2020)[1] == ()


def test_a_day_in_to_includes_its_hours(planned):
    assert planned("t,x\n2020-06-30 18:00,1\n2020-07-01 00:00,2\n", to="2020-06-30")[0].y.tolist() == [1]


@pytest.mark.parametrize(("unit", "ends"), [("days", [31, 60, 91]), ("months", [1, 2, 3])])
@pytest.mark.parametrize("origin", ["2020-01-01", "2020-01", 202001, 2020])
def test_dates_count_from_the_origin_in_the_unit_of_the_model(planned, unit, ends, origin):
    series, warnings = planned(MONTHLY, (0, 366), unit, {"per_period": True}, origin=origin)
    assert (series.since[:3].tolist(), series.t[:3].tolist(), warnings) == ([0, *ends[:2]], ends, ())


def test_dates_without_an_origin_name_one(planned):
    with pytest.raises(InputError, match="`origin: 2020-01-01`"):
        planned(MONTHLY, (0, 366), "days")


def test_a_month_begins_with_its_first_day(planned):
    series, _ = planned(
        MONTHLY, (0, 1), series={"per_period": True}, origin="2020-02-01", **{"from": "2020-02"}
    )
    assert series.since[0] == 0


def test_a_series_with_its_own_file_is_summed_only_if_it_can_be(planned, tmp_path):
    (tmp_path / "own.csv").write_text("t,x\n2020,7\n")
    by_sex = "t,sex,x\n2020,m,1\n2020,f,2\n"
    assert planned(by_sex, sum="sex")[0].y.tolist() == [3]
    assert planned(by_sex, series={"data": str(tmp_path / "own.csv")}, sum="sex")[0].y.tolist() == [7]


@pytest.mark.parametrize(
    ("content", "series", "words"),
    [
        (
            "t,x\n2020,1\n2021,0\n",
            {"noise": "lognormal"},
            "d.csv:3: x is 0 here, which lognormal noise cannot",
        ),
        ("t,x\n2020,-1\n", {"noise": "poisson", "sd": None}, "x is -1 here, which poisson noise cannot"),
        ("t,x\n2020,<1\n2021,<2\n", {"censored": "limit", "sd": None}, "every value of x is censored"),
        ("t,x\n2019,1\n2019.4,1\n2020,1\n", {"per_period": True}, "not evenly spaced"),
    ],
)
def test_values_that_cannot_be_fitted_are_refused(planned, content, series, words):
    with pytest.raises(InputError, match=words):
        planned(content, series=series)


def test_counts_that_are_not_whole_and_periods_that_are_not_one_are_pointed_out(planned):
    keys = {"noise": "poisson", "sd": None, "per_period": True}
    series, (counts, periods) = planned("t,x\n2019,1\n2019.5,2.5\n2021,1\n", series=keys)
    assert series.t.tolist() == [2019.5, 2020, 2021.5]
    assert "d.csv:3: poisson noise is meant for whole counts, but x is 2.5" in counts
    assert "a total over 0.5 units of time" in periods
