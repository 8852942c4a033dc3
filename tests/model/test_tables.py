"""Tables over time and age, typed or from a file, against integrals worked out by hand."""

from pathlib import Path

import pytest

import hivsim
from hivsim.dynamics.simulate import simulate
from hivsim.errors import InputError
from hivsim.language.functions import AgeIntegral
from hivsim.model.values import constant_values

FERTILITY = {"15-19": 0.1, "20-24": 0.2, "25-29": 0.2, "30-34": 0.1}


def integrating(table, start, end, unit=None, **more):
    model = {"states": {"x": 0}, "parameters": {"k": table}, "equations": {"x": "k"}, "time_unit": unit}
    time = {"start": start, "end": end, "points": 3}
    return {"model": model, "time": time, "analyses": ["simulate"], **more}


def over_age(table):
    states = {"n": {"density": True, "initial": 1, "boundary": 1}}
    model = {"age": {"max": 80}, "states": states, "parameters": {"f": {"by": "a", **table}}}
    return {"model": model | {"equations": {"n": "-f*n"}}, "analyses": []}


def integral(scenario):

    return simulate(scenario.problem)["x"][-1]


def age_integral(scenario):

    model = scenario.model
    return constant_values(model, [AgeIntegral(model.parameters["f"].symbol, model.age.variable)])[0]


@pytest.fixture(params=["typed", "file"])
def table(request, tmp_path):
    """The keys of a table with these rows, in the scenario or in a file."""

    def make(rows, heading="time", **keys):
        if request.param == "typed":
            return {"table": rows, **keys}
        path = tmp_path / "rows.csv"
        path.write_text(f"{heading},value\n" + "".join(f"{x},{y}\n" for x, y in rows.items()))
        return {"data": str(path), **keys}

    return make


@pytest.mark.parametrize(
    ("rows", "keys", "run", "expected"),
    [
        ({"2019-01-01": 0, "2021-01-01": 1}, {}, (2019, 2021), 1),
        ({"1 Jan 2019": 0, "2021/1/1": 1}, {"origin": "2019-01-01"}, (0, 2), 1),
        ({"2020-01": 12, "2020-02": 24}, {"outside": "zero"}, (2019, 2021), 3),
        ({202001: 12, 202002: 24}, {"outside": "zero", "origin": 202001}, (0, 1), 3),
        ({"2020Q1": 4, "2020Q2": 8}, {}, (2020, 2021), 7),
        ({"2020-W05": 366, "2020-W06": 732}, {"outside": "zero"}, (2020, 2021), 21),
        ({"2015/16": 1, "2016/17": 3}, {"year_starts": "July", "outside": "zero"}, (2015, 2017), 2.5),
        ({"2000-2005": 1, "2005-2010": 2}, {"origin": 2000, "outside": "zero"}, (0, 30), 15),
        ({"0-5": 1, "10-15": 2}, {"outside": "zero"}, (0, 30), 15),
        ({2004: 1, 2010: 2}, {"origin": 2000, "outside": "zero"}, (0, 30), 9),
        ({2004: 1, 2010: 2}, {"origin": 2000, "outside": "hold"}, (0, 30), 53),
        ({5: 1, 10: 2, 12: 0}, {"interpolate": "step", "outside": "zero"}, (0, 30), 9),
        ({0: 0, 100: 100}, {}, (10, 20), 150),
    ],
)
def test_a_table_over_time(table, rows, keys, run, expected):
    scenario = hivsim.load(integrating(table(rows, **keys), *run))
    assert integral(scenario) == pytest.approx(expected, rel=1e-7)
    assert not scenario.warnings


@pytest.mark.parametrize(
    ("rows", "run", "expected"),
    [
        ({"2019-01": 0, "2021-01": 1}, (2019, 2021), 1),
        ({"2000-2000": 0, "1990-2000": 0, "2010-2000": 1}, (0, 10), 5),
        ({"2004-1980": 0, "2010-1980": 1}, (24, 30), 3),
        ({"1/2": 0, "3/2": 1}, (0, 2), 1),
    ],
)
def test_typed_keys_that_are_points(rows, run, expected):
    assert integral(hivsim.load(integrating({"table": rows}, *run))) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("table_keys", "words"),
    [
        ({"table": {2000: 1, "2005-06": 2}}, "ambiguous"),
        ({"table": {"01/07/2020": 1, "01/08/2020": 2}}, "`dates: day-first`"),
        ({"table": {"2020-02-30": 1, 2021: 2}}, "not on the calendar"),
        ({"table": {"2020-01-01": 1, 2020: 2}}, "twice"),
        ({"table": {"15-19": 1, "24-20": 2}}, "not a range"),
        ({"table": {0: 1, 1: -2}, "outside": "zero"}, "below its min"),
        ({"value": 1, "origin": 2000}, "no `table`"),
    ],
)
def test_a_table_that_is_unclear_is_refused(table_keys, words):
    with pytest.raises(InputError, match=words):
        hivsim.load(integrating(table_keys, 0, 1))


@pytest.mark.parametrize(
    ("rows", "keys", "expected"),
    [
        (FERTILITY, {"outside": "zero"}, 3),
        (FERTILITY, {"outside": "hold"}, 9),
        (FERTILITY, {"outside": "zero", "interpolate": "linear"}, 3),
        ({"15-49": 0.1}, {"outside": "zero"}, 3.5),
        ({"0-14": 0, "15-64": 0.1, "65+": 1}, {}, 20),
        ({0: 0, 15: 0.1, 50: 0}, {"interpolate": "step"}, 3.5),
    ],
)
def test_a_table_over_age(table, rows, keys, expected):
    scenario = hivsim.load(over_age(table(rows, "age", **keys)))
    assert age_integral(scenario) == pytest.approx(expected, rel=1e-9)
    assert not scenario.warnings


def test_a_last_step_without_width_and_rows_that_overlap_are_reported(table):
    steps = table({5: 1, 10: 2}, interpolate="step", outside="zero")
    assert "2 never holds" in hivsim.load(integrating(steps, 0, 30)).warnings[0]
    assert (
        "overlap from 5 to 10" in hivsim.load(integrating(table({"0-10": 1, "5-20": 2}), 0, 30)).warnings[0]
    )


def test_settings_and_the_written_scenario_keep_a_table(run_text, command):
    Path("k.csv").write_text("Year,Month,Sex,k\n2020,1,m,4\n2020,1,f,8\n2020,2,m,8\n2020,2,f,16\n")
    text = """
        model:
          states: {x: 0, y: 0}
          parameters:
            k: {data: k.csv, sum: Sex, origin: 2019-07, outside: zero}
            j: {table: {2020-01-01: 1, 2021-01-01: 3}, origin: 2019-07, outside: zero}
          equations: {x: k, y: j}
        time: {end: 2}
        analyses: [simulate]
    """
    for flags, factor in (((), 1), (("--set", "k=2*k", "--set", "j=2*j"), 2)):
        first = run_text(text, *flags)
        again = command("run", "out/scenario.yaml", "--out", "again", "--no-figures")
        for outcome in (first, again):
            finals = [outcome.column("trajectory", name)[-1] for name in "xy"]
            assert finals == pytest.approx([3 * factor, 2 * factor], rel=1e-7)


@pytest.mark.parametrize("word", ["inf", ".inf", "+.Inf", "Infinity", "∞"])
def test_bounds_take_infinity(scenario_of, word):
    bounds = {"min": f"-{word.lstrip('+')}", "max": word}
    model = scenario_of({"x": "k"}, {"x": {"initial": -1, **bounds}}, {"k": {"value": -2, **bounds}}).model
    assert {(q.min, q.max) for q in (model.states["x"], model.parameters["k"])} == {
        (-float("inf"), float("inf"))
    }


def test_ages_without_end_or_deaths_are_refused_with_the_remedy():
    scenario = over_age({"table": {0: 1}})
    scenario["model"]["age"]["max"] = "inf"
    with pytest.raises(InputError, match="die out with age"):
        hivsim.load(scenario)


@pytest.mark.parametrize(("unit", "length"), [("days", 60), ("weeks", 60 / 7), ("Months", 2)])
def test_dates_count_from_the_origin_in_the_unit_of_the_model(table, unit, length):
    rows = table({"2020-01-01": 1, "2020-03-01": 1}, origin="2020-01-01", outside="zero")
    scenario = hivsim.load(integrating(rows, 0, 100, unit))
    assert integral(scenario) == pytest.approx(length, rel=1e-7)
    assert not scenario.warnings


@pytest.mark.parametrize(
    ("rows", "keys", "run", "words"),
    [
        ({2004: 0, 2010: 0.3}, {}, (0, 30), "`origin: 2004`"),
        ({0: 0, 10: 0.3}, {}, (1990, 2020), "stays at 0.3"),
        ({"2020-03-01": 0, "2020-04-01": 1}, {}, (0, 100, "days"), "with `origin`"),
        ({2004: 0, 2010: 1}, {"origin": 2004}, (0, 100, "days"), "look like years"),
        ({"2020-03-01": 0, "2020-04-01": 1}, {"origin": "2020-03-01"}, (0, 100), "`time_unit: days`"),
        ({2020: 0, 2021: 1}, {}, (2020, 2021, "days"), "1 days in this model"),
    ],
)
def test_a_table_that_misses_the_run_or_its_unit_is_reported(table, rows, keys, run, words):
    assert words in " ".join(hivsim.load(integrating(table(rows, **keys), *run)).warnings)


@pytest.mark.parametrize(
    ("rows", "ages"),
    [
        (FERTILITY, "ages 0 to 15 and 35 to 80"),
        ({"0-14": 1, "15-19": 2, "25+": 3}, "ages 20 to 25,"),
        ({0: 0, 50: 1}, "ages 50 to 80,"),
    ],
)
@pytest.mark.parametrize("groups", [None, [0, 15, 80]])
def test_ages_that_a_table_leaves_out_are_named(table, rows, ages, groups):
    (warning,) = hivsim.load(over_age(table(rows, "age")) | {"age_groups": groups}).warnings
    assert ages in warning


@pytest.mark.parametrize(
    ("rows", "end", "expected", "warns"),
    [
        ({0: 0, 200001: 2}, 200001, 200001, False),
        ({0: 0, "2000/12": 1}, 200, 200 - 1000 / 12, True),
        ({"1800/12": 0, "1920/12": 1}, 200, 45, True),
        ({0: 0, "2000-10": 1}, 2000, 1005, True),
        ({0: 0, "2000 / 12": 1}, 200, 200 - 1000 / 12, False),
    ],
)
def test_numbers_and_arithmetic_that_resemble_dates(rows, end, expected, warns):
    scenario = hivsim.load(integrating({"table": rows}, 0, end))
    assert integral(scenario) == pytest.approx(expected)
    assert any("read as arithmetic" in warning for warning in scenario.warnings) == warns


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ({"0-14": 0, "15-49": 0, ">49": 1}, 30),
        ({"0-14": 0, "15-49": 0, ">50": 1}, 30),
        ({"0-40": 0, "41-50": 0, "over 50": 1}, 29),
        ({"0-25": 0, "25-50": 0, ">50": 1}, 30),
        ({"<=14": 1, "15+": 0}, 15),
        ({"0-11 months": 1, "1-4 years": 2, "5+ years": 0}, 9),
        ({"<6 months": 2, "6-23 months": 4, "2+": 0}, 7),
    ],
)
def test_ages_with_signs_or_in_months(table, rows, expected):
    scenario = hivsim.load(over_age(table(rows, "age")))
    assert age_integral(scenario) == pytest.approx(expected)
    assert not scenario.warnings
