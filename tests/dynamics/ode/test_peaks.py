"""Peaks against closed forms, in a single run and in compiled ensembles."""

import math

import pytest

from hivsim.dynamics.simulate import simulate, solve_batch

GROWTH = {"x": "x"}, {"x": 1}
CIRCLE = {name: {"initial": value, "min": "-inf"} for name, value in (("x", 0), ("y", 1))}


@pytest.fixture(params=["single", "compiled"])
def peak(request, scenario_of):
    """The time and the value of a quantity's maximum."""

    def find(quantity, *model, **more):
        problem = scenario_of(*model, outputs={"q": quantity}, **more).problem
        if request.param == "single":
            return tuple(simulate(problem, peaks=["q"]).peaks["q"])
        batch = solve_batch(problem, {}, peaks=["q"])
        return batch.peak_times[0, 0], batch.peaks[0, 0]

    return find


@pytest.mark.parametrize("quantity", ["min(x, {})", "if(x < {}, x, 0)"])
@pytest.mark.parametrize("level", [2, 3, 5])
def test_a_cap_or_a_drop_peaks_where_it_is_first_reached(peak, quantity, level):
    found = peak(quantity.format(level), *GROWTH, time={"end": 3})
    assert found == pytest.approx((math.log(level), level), rel=1e-6)


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"at": 0.9, "set": {"x": 1}}, (0.9, math.exp(0.9))),
        ({"when": "x > 2", "set": {"x": 1}}, (math.log(2), 2)),
        ({"at": 1, "set": {"x": 9}}, (1, 9)),
    ],
)
def test_both_sides_of_an_event_count(peak, event, expected):
    assert peak("x", *GROWTH, time={"end": 1}, events=[event]) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("quantity", ["x", "x - 1.0014"])
def test_the_last_of_many_slowly_growing_waves_is_the_highest(peak, quantity):
    equations, solver = {"x": "y + 1e-5*x", "y": "1e-5*y - x"}, {"method": "dop853", "rtol": 1e-7}
    time, _ = peak(quantity, equations, CIRCLE, time={"end": 140}, solver=solver)
    assert time == pytest.approx(44.5 * math.pi, abs=1e-3)


def test_an_output_that_swings_while_the_states_rest(peak):
    found = peak("t/100 + 2*exp(-(t^2 - 900)^2/3600)", {"x": "0"}, {"x": 1}, time={"end": 100})
    assert found == pytest.approx((30.0025, 2.3000125), rel=1e-6)


def test_a_jump_in_time_in_a_model_without_parameters(peak):
    found = peak("x", {"x": "if(2*t < 3, 1, -0.1)"}, {"x": 0}, time={"end": 3})
    assert found == pytest.approx((1.5, 1.5))


def test_a_constant_peaks_at_the_start(peak):
    assert peak("x", {"x": "0"}, {"x": 4}) == (0, 4)
