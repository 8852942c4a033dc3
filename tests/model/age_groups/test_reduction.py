"""The reduction of a PDE model to age groups."""

import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import hivsim
from hivsim.analyses.r0.analysis import reproduction
from hivsim.dynamics.at_rest import reproduction_number
from hivsim.dynamics.simulate import simulate
from hivsim.language.functions import Cumulative
from hivsim.model.values import constant_values, initial_state

MODEL = {
    "age": {"max": 20},
    "states": {"S": 990, "i": {"density": True, "initial": "10*exp(-a)"}},
    "infected": ["i"],
    "parameters": {"beta": 0.5, "mu": 0.02, "late": 7, "death": {"by": "a", "table": {0: 0, 20: 0.3}}},
    "definitions": {"force": "integral(beta*if(a < late, 1, 0.2)*i)/(S + integral(i))"},
    "flows": [
        {"to": "S", "rate": 20},
        {"from": "S", "rate": "mu*S"},
        {"name": "infection", "from": "S", "to": "i", "rate": "S*force"},
        {"name": "deaths", "from": "i", "rate": "(mu + death)*i"},
    ],
    "outputs": {"dead": "cumulative(deaths)", "young": "integral(i, 0, 3)"},
}


def grouped(edges, model=MODEL, **more):
    return hivsim.load(
        {"model": model, "time": {"end": 30, "points": 7}, **more} | ({"age_groups": edges} if edges else {})
    )


def test_two_groups_are_the_equations_that_a_paper_derives_by_hand():
    model = grouped([0, "a1", "M"], "umar2011-pde").model
    s = {name: sp.Symbol(name) for name in (*model.states, *model.parameters)}
    people = sum(s[name] for name in model.states)
    by_hand = sp.sympify(
        "I_1/a1 + (k21*I_1 + k22*I_2)/N*(S_2 + leak*V_2) - (mu2 + alpha2 + gamma2 + 1/(M - a1))*I_2",
        s | {"N": people},
    )
    assert sp.simplify(model.rates[list(model.states).index("I_2")] - by_hand) == 0
    assert model.infected == ("I_1", "I_2", "R_1", "R_2")


def test_groups_converge_to_the_pde_at_first_order_with_events_and_outputs():
    events = [{"at": 12.3, "set": {"i": "i*if(a < 5, 1, 0.5)", "S": "S + integral(i, 5, 20)/2", "beta": 0.4}}]
    truth = simulate(grouped(None, events=events).problem)
    errors = []
    for count in (20, 40, 80):
        run = simulate(grouped([count], events=events).problem)
        errors.append(max(np.abs(run[name] - truth[name]).max() / truth[name].max() for name in truth.names))
    assert math.log2(errors[1] / errors[2]) == pytest.approx(1, abs=0.2)
    assert math.log2(errors[0] / errors[1]) == pytest.approx(1, abs=0.2)


def test_r0_of_the_groups_converges_too():
    truth = reproduction(grouped(None).problem).value
    coarse, fine = (reproduction_number(grouped([n]).problem).value - truth for n in (20, 40))
    assert math.log2(coarse / fine) == pytest.approx(1, abs=0.2)


def test_a_break_that_is_swept_across_an_edge_stays_right():
    problem = grouped([0, 5, 10, 20]).problem
    for late in (2, 5, 13):
        direct = simulate(grouped([0, 5, 10, 20], parameters={"late": late}).problem)
        np.testing.assert_allclose(simulate(problem, {"late": late}).values, direct.values, rtol=1e-7)


def one_density(equation, edges, initial=1, **more):
    states = {"x": {"density": True, "initial": initial, "boundary": 0}}
    return grouped(edges, {"age": {"max": 10}, "states": states, "equations": {"x": equation}, **more}).model


@pytest.mark.parametrize(
    ("rate", "function"),
    [
        ("a^3", lambda a: a**3),
        ("integral(k, 3, a)", lambda a: 0.7 * max(a - 3, 0)),
        ("integral(a < 6, a, 10)", lambda a: max(6 - a, 0)),
        ("exp(-k*a)", lambda a: math.exp(-0.7 * a)),
        ("min(a, 3)*abs(a - 6)", lambda a: min(a, 3) * abs(a - 6)),
        ("1/(1 + k*a)", lambda a: 1 / (1 + 0.7 * a)),
        ("if(a/k > 3 and a < 8, a, 0)", lambda a: a * (2.1 < a < 8)),
        ({"by": "a", "table": {1: 2, 3: 5, 9: 1}}, lambda a: np.interp(a, [1, 3, 9], [2, 5, 1])),
        (
            {"by": "a", "table": {0: 2, 3: 5, 9: 1}, "interpolate": "step"},
            lambda a: 2 if a < 3 else 5 if a < 9 else 1,
        ),
    ],
)
def test_a_rate_becomes_its_mean_in_each_group(rate, function):
    model = one_density("-mu*x", [0, 4, 10], parameters={"k": 0.7, "mu": rate})
    means = [
        quad(function, low, high, points=[1, 2.1, 3, 6, 8, 9])[0] / (high - low)
        for low, high in ((0, 4), (4, 10))
    ]
    np.testing.assert_allclose(constant_values(model, sp.symbols("mu_1 mu_2")), means, rtol=1e-6)


@settings(max_examples=5)
@given(st.sets(st.integers(1, 39), max_size=4))
def test_the_groups_start_with_everyone_whatever_their_edges(inner):
    model = one_density("0", [0, *(k / 4 for k in sorted(inner)), 10], "exp(-integral(0.1*a, 0, a))")
    assert initial_state(model).sum() == pytest.approx(
        quad(lambda a: math.exp(-0.05 * a * a), 0, 10)[0], rel=1e-6
    )


def test_survival_under_a_table_gives_the_initial_groups():
    rates = {k / 2: 0.05 + k % 3 / 10 for k in range(20)}
    table = {"by": "a", "table": rates, "interpolate": "step"}
    model = one_density("0", [0, 4, 10], "exp(-integral(mu, 0, a))", parameters={"mu": table})
    mu = np.array(list(rates.values()))
    people = np.exp(mu / 2 - mu.cumsum() / 2) * -np.expm1(-mu / 2) / mu
    np.testing.assert_allclose(initial_state(model), [people[:8].sum(), people[8:].sum()], rtol=1e-10)


def test_a_kernel_becomes_its_means_over_pairs_of_groups():
    model = one_density("mix(a_other < a, x)", [0, 4, 10])
    x1, x2 = model.state_symbols
    gains = [model.rates[0] + x1 / 4, model.rates[1] - x1 / 4 + x2 / 6]
    np.testing.assert_allclose(
        np.array(sp.Matrix(gains).jacobian([x1, x2]), float), [[2, 0], [6, 3]], atol=1e-12
    )


def test_a_groups_name_gives_way_to_the_models_own():
    model = one_density("-x_1*x", [2], parameters={"x_1": 0.1})
    assert list(model.states) == ["x__1", "x__2"]


@pytest.mark.parametrize(
    "section",
    [
        {"sweep": {"late": [25]}},
        {"grid": {"late": {"from": 1, "to": 25, "points": 30}, "beta": {"from": 0.1, "to": 1, "points": 30}}},
    ],
)
@pytest.mark.parametrize("measure", ["R0", "final(i)"])
def test_values_that_unsort_the_edges_are_refused(section, measure):
    with pytest.raises(hivsim.InputError, match="edges of the age groups must rise"):
        hivsim.run(grouped([0, "late", 20], measures=[measure], **section), only=list(section), workers=1)


@pytest.mark.parametrize("name", ["i", "death"])
def test_what_varies_with_age_cannot_be_varied_in_groups_either(name):
    with pytest.raises(hivsim.InputError, match="varies with age"):
        simulate(grouped([2]).problem, {name: 1})


def test_stated_new_infections_enter_the_first_group_unless_they_vary_with_age():
    model = grouped([2], new_infections={"i": "S*force + mu*i"}).model
    S, force, mu, i_1, i_2 = sp.symbols("S force mu i_1 i_2")
    split = {name: rate.expression for name, rate in model.new_infections.items()}
    assert split == {"i_1": S * force + mu * i_1, "i_2": mu * i_2}


def test_a_kernel_that_is_no_product_is_averaged_over_both_groups():
    model = {
        "age": {"max": 2},
        "states": {"i": {"density": True, "initial": 1, "boundary": 0}},
        "equations": {"i": "mix((a - a_other)^2, i)"},
    }
    reduced = grouped([2], model).model
    # The mean of the kernel is 1/6 within a group of width 1, and 7/6 between two neighbours.
    slopes = [float(reduced.rates[0].diff(state)) for state in reduced.state_symbols]
    assert slopes == pytest.approx([1 / 6 - 1, 7 / 6])


def test_an_event_may_weigh_ages_by_a_running_total():
    events = [{"at": 1, "set": {"i": "i/(1 + a^2*now(dead))"}}]
    scenario = grouped([2], events=events)
    changes = dict(scenario.problem.events[0].changes)
    (total,) = changes["i_2"].atoms(Cumulative)
    share = changes["i_2"].xreplace({total: 1, sp.Symbol("i_2"): 1})
    assert float(share) == pytest.approx((math.atan(20) - math.atan(10)) / 10, rel=1e-6)
