"""Equilibria, characteristic roots and R0 of PDE models, against closed forms, quadrature and ODE twins."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

import hivsim
from hivsim.analyses.r0.analysis import reproduction
from hivsim.dynamics.at_rest import find_equilibria, reproduction_number
from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.simulate import simulate

SLOW = {"beta": 0.04, "mu": 0.02, "alpha": 1e-4, "theta": 0.7, "delta": 0.1, "T": 15, "K": 1.5}
BAWA = [
    ({}, 983.206635878, 227.803308041, 0.01362323799 + 0.61507376949j),
    (SLOW, 861.517854344, 296.299708739, -0.00234499116 + 0.05327626144j),
]


def problem_of(model, **scenario):
    return hivsim.load({"model": model, **scenario}).problem


def density(initial=0, boundary=0):
    return {"density": True, "initial": initial, "boundary": boundary}


@pytest.mark.parametrize(("values", "S", "I", "root"), BAWA)
def test_bawas_equilibria_and_roots_with_the_pole_inside_and_outside(values, S, I, root):
    origin, endemic = find_equilibria(problem_of("bawa"), values)
    assert (origin.kind, origin.stability, origin["S"]) == ("disease-free", "unstable", 0)
    assert (endemic["S"], endemic["rho"]) == pytest.approx((S, I), rel=1e-9)
    assert endemic.eigenvalues[0] == pytest.approx(root, abs=1e-9)
    assert endemic.stability == ("unstable" if root.real > 0 else "stable")
    assert "unstable even without infection" in reproduction(problem_of("bawa"), values).note


@pytest.mark.parametrize("K", [0.2, 0.5, 1.0, 1.01, 3])
def test_every_listed_root_solves_the_characteristic_equation(K):
    beta, mu, alpha, theta, delta, T, _ = SLOW.values()
    endemic = find_equilibria(problem_of("bawa"), SLOW | {"K": K}).principal

    def b(z):
        def survival(a):
            return np.exp(-(mu + z) * a) * abs(math.cos(math.pi * a / (2 * T * K))) ** (
                2 * T * K * delta / math.pi
            )

        return quad(survival, 0, T * min(K, 1), complex_func=True, limit=200, epsabs=1e-11, epsrel=1e-11)[0]

    p = b(0).real
    S = (1 / p - (1 - theta) * beta) / alpha
    I = (beta - mu) * S / (alpha * S - theta * beta)
    assert (endemic["S"], endemic["I"]) == pytest.approx((S, I), rel=1e-8)
    assert len(endemic.eigenvalues) >= 4
    for z in endemic.eigenvalues[:8]:
        left, right = (
            (beta - mu - alpha * I - z) * (b(z) / p - 1),
            alpha * I * b(z) * (theta * beta - alpha * S),
        )
        assert abs(left - right) < 1e-5 * abs(z)


@pytest.mark.parametrize(("values", "S", "I", "root"), BAWA)
def test_a_small_oscillation_grows_or_decays_at_the_rate_of_the_roots(values, S, I, root):
    period = 2 * math.pi / root.imag
    problem = problem_of("bawa", time={"end": 4 * period, "points": 5})
    run = simulate(problem, values | {"S": S * 1.002, "I0": I})
    mirrored = simulate(problem, values | {"S": S * 0.998, "I0": I})
    swing = run["S"] - mirrored["S"]
    assert math.log(swing[4] / swing[1]) / (3 * period) == pytest.approx(root.real, rel=2e-3)


def twins(last, incidence, S, loss="0.25", states=None, **others):
    plain = {"S": S} | others
    start = states or {"S": 0.999} | dict.fromkeys(others, 0)
    pde = {
        "age": {"max": last},
        "states": start | {"i": density("0.001*exp(-a)", incidence)},
        "definitions": {"I": "integral(i)"},
        "equations": plain | {"i": f"-({loss})*i"},
    }
    ode = {
        "states": start | {"i": 0.001},
        "definitions": {"I": "i"},
        "equations": plain | {"i": f"{incidence} - ({loss})*i"},
    }
    return problem_of(pde | {"infected": "i"}), problem_of(ode | {"infected": "i"})


@pytest.mark.parametrize(
    "system",
    [
        {"incidence": "0.5*S*I", "S": "0.02 - 0.5*S*I - 0.02*S"},
        {"incidence": "0.5*S*I", "S": "0.1*R - 0.5*S*I", "R": "0.25*I - 0.1*R"},
        {"incidence": "0.5*S*I/(S + I)", "S": "1e6 - 0.5*S*I/(S + I) - 0.02*S"},
        {"incidence": "0.1*S*I", "S": "0.02 - 0.1*S*I - 0.02*S"},
        {"incidence": "0.5*S*I", "S": "0.1*S*(1 - S) - 0.5*S*I"},
        {
            "incidence": "0.03*S*I",
            "S": "1 - 0.03*S*I - 0.1*S",
            "loss": "0.1 + 0.25/(1 + I)",
            "states": {"S": 10},
        },
    ],
    ids=["open", "closed", "far from the start", "below threshold", "logistic", "backward"],
)
def test_constant_rates_match_the_ode_twin(system):
    pde, ode = twins(300, **system)
    ours, theirs = (sorted(find_equilibria(p), key=lambda e: (e["i"], e["S"])) for p in (pde, ode))
    assert [(e.kind, e.stability) for e in ours] == [(e.kind, e.stability) for e in theirs]
    for one, other in zip(ours, theirs, strict=True):
        assert dict(one.values) == pytest.approx(dict(other.values), rel=1e-6)
        assert one.eigenvalues[0] == pytest.approx(other.eigenvalues[0], abs=1e-6)
    assert reproduction_number(pde).value == pytest.approx(reproduction(ode).value, rel=1e-6)


@pytest.mark.parametrize(("last", "expected"), [(200, 2), (10, 2 * (1 - math.exp(-2.5)))])
def test_a_closed_epidemic_has_its_r0_with_everyone_susceptible(last, expected):
    problem = twins(last, "0.5*S*I", "-0.5*S*I", R="0.25*I")[0]
    assert reproduction(problem).value == pytest.approx(expected, rel=1e-6)
    assert find_equilibria(problem).continuum


def by_age(kernel, births=100, **more):
    return {
        "age": {"max": 60},
        "states": {"s": density(100, births), "i": density(1)},
        "infected": "i",
        "definitions": {"force": f"mix({kernel}, i)/integral(s + i)"},
        "equations": {"s": "-force*s - 0.02*s", "i": "force*s - 0.12*i"},
        **more,
    }


@settings(max_examples=5)
@given(st.floats(1, 40), st.floats(2, 50))
def test_a_separable_kernel_has_the_r0_of_quadrature(debut, scale):
    def infectivity(a):
        return quad(lambda b: math.exp(-b / scale - 0.12 * (b - a)), a, 60)[0]

    population = (1 - math.exp(-1.2)) / 0.02
    expected = quad(lambda a: math.exp(-0.02 * a) * infectivity(a), debut, 60)[0] / population
    found = reproduction(problem_of(by_age(f"(a > {debut})*exp(-a_other/{scale})")))
    assert found.value == pytest.approx(expected, rel=1e-8)


def test_a_kernel_with_a_kink_agrees_with_a_long_run_and_with_a_fine_matrix():
    problem = problem_of(
        by_age("2*exp(-abs(a - a_other)/5)"), time={"end": 180, "points": 2}, solver={"age_tolerance": 1e-6}
    )
    endemic = find_equilibria(problem).principal
    assert simulate(problem).states[-1] == pytest.approx([endemic["s"], endemic["i"]], rel=1e-5)
    a, h = np.arange(0.05, 60, 0.1), 0.1
    gaps = a[:, None] - a
    survival = np.where(gaps > 0, np.exp(-0.12 * np.abs(gaps)), (gaps == 0) / 2) * h
    infection = np.exp(-0.02 * a)[:, None] * 2 * np.exp(-np.abs(gaps) / 5) * h * 0.02 / (1 - math.exp(-1.2))
    assert reproduction(problem).value == pytest.approx(
        np.abs(np.linalg.eigvals(infection @ survival)).max(), rel=2e-4
    )


def test_a_growing_population_has_its_lotka_rate_and_stable_ages():
    problem = problem_of(by_age("1", "integral(0.1*(s + i), 15, 45)"))
    rate = brentq(lambda r: quad(lambda a: 0.1 * math.exp(-(r + 0.02) * a), 15, 45)[0] - 1, 0, 1, xtol=1e-14)
    found, k = find_equilibria(problem), rate + 0.02
    assert len(found) == 0 and found.growth.rate == pytest.approx(rate, rel=1e-9)
    stable = k * np.exp(-k * found.ages) / (1 - math.exp(-60 * k))
    np.testing.assert_allclose(found.growth.profiles["s"], stable, rtol=1e-7)
    g = rate + 0.12
    share = quad(lambda a: k * math.exp(-k * a) * (1 - math.exp(-g * (60 - a))) / g, 0, 60)[0] / (
        1 - math.exp(-60 * k)
    )
    assert reproduction(problem).value == pytest.approx(share, rel=1e-8)


def test_crowding_gives_an_empty_and_a_full_state():
    model = {
        "age": {"max": 50},
        "states": {"n": density(1, "integral(0.2*n, 10, 30)/(1 + integral(n)/1000)")},
        "equations": {"n": "-0.05*n"},
    }
    full, empty = sorted(find_equilibria(problem_of(model)), key=lambda point: -point["n"])
    assert full["n"] == pytest.approx(1000 * (4 * (math.exp(-0.5) - math.exp(-1.5)) - 1), rel=1e-9)
    assert (full.stability, empty.stability, empty["n"]) == ("stable", "unstable", 0)


def test_pure_ageing_has_no_roots_and_lists_no_spurious_one():
    model = {"age": {"max": 20}, "states": {"n": density(0, 3)}, "equations": {"n": "-0.1*n"}}
    found = find_equilibria(problem_of(model))
    assert (found[0].stability, found[0].eigenvalues.size) == ("stable", 0)
    np.testing.assert_allclose(found[0].profiles["n"], 3 * np.exp(-0.1 * found.ages), rtol=1e-9)


def test_each_strain_has_its_own_equilibrium():
    model = {
        "age": {"max": 10},
        "states": {"S": 1, "x": density(0.01, "0.6*S*integral(x)"), "y": density(0.01, "0.4*S*integral(y)")},
        "infected": ["x", "y"],
        "equations": {"S": "0.1 - S*(0.1 + 0.6*integral(x) + 0.4*integral(y))", "x": "-0.2*x", "y": "-0.2*y"},
    }
    found = {(e["x"] > 0, e["y"] > 0): e for e in find_equilibria(problem_of(model))}
    time = (1 - math.exp(-2)) / 0.2
    assert {key: e["S"] for key, e in found.items()} == pytest.approx(
        {(False, False): 1, (True, False): 1 / (0.6 * time), (False, True): 1 / (0.4 * time)}
    )
    assert [key for key, e in found.items() if e.stability == "stable"] == [(True, False)]


def test_infected_births_count_only_when_they_are_stated():
    def model(**more):
        return problem_of(
            {
                "age": {"max": 400},
                "states": {"S": 1, "i": density(0.01, "integral((0.3*S + 0.05)*i)")},
                "infected": "i",
                "equations": {"S": "0.1 - 0.1*S - 0.3*S*integral(i)", "i": "-0.2*i"},
                **more,
            }
        )

    assert reproduction(model()).value == pytest.approx(0.3 / 0.15)
    assert reproduction(model(new_infections={"i": "(0.3*S + 0.05)*integral(i)"})).value == pytest.approx(
        0.35 / 0.2
    )


def test_infection_of_a_density_counts_towards_a_plain_state():
    flows = [
        {"to": "v", "rate": 2},
        {"from": "v", "to": "I", "rate": "0.01*a*v*I"},
        {"from": "I", "rate": "0.5*I"},
    ]
    model = {"age": {"max": 10}, "states": {"v": {"density": True}, "I": 1}, "infected": "I", "flows": flows}
    assert reproduction(problem_of(model)).value == pytest.approx(0.01 * 2 * 50 / 0.5)


def test_a_mesh_beyond_the_limit_is_explained():
    table = {"by": "a", "table": {k / 10: 0.1 + k % 2 / 10 for k in range(600)}}
    problem = problem_of(by_age("beta", parameters={"beta": table}))
    assert "limit of 3,000" in find_equilibria(problem).notes[0]
    assert "limit of 3,000" in reproduction(problem).note


def test_a_constant_force_has_an_endemic_state_and_no_r0():
    problem = problem_of(by_age("1", definitions={"force": "0.01"}))
    assert [point.kind for point in find_equilibria(problem)] == ["endemic"]
    assert "no disease-free state" in reproduction(problem).note


@pytest.mark.parametrize("K", [0.6, 1.4])
def test_the_field_follows_the_maximum_age_with_an_exact_jacobian(K):
    problem = problem_of("bawa", parameters=SLOW | {"K": 0.9})
    field, there = (
        kind_of(problem.model).field(problem, {}).at({"K": K}),
        find_equilibria(problem, {"K": K}).principal,
    )
    x = field.adopt(there)
    direction = np.random.default_rng(0).normal(size=len(x)) * np.abs(x)
    slope = (field.rates(x + 1e-5 * direction) - field.rates(x - 1e-5 * direction)) / 2e-5
    np.testing.assert_allclose(field.jacobian(x) @ direction, slope, atol=1e-6 * np.abs(slope).max())
    x -= np.linalg.solve(field.jacobian(x), field.rates(x))
    assert field.observe(x)["I"] == pytest.approx(there["I"], rel=1e-8)
    assert field.eigenvalues(x)[0] == pytest.approx(there.eigenvalues[0], abs=1e-8)


def test_a_model_at_its_threshold_is_no_continuum():
    for problem in twins(300, "0.025*S*I", "1 - 0.025*S*I - 0.1*S", states={"S": 10}):
        found = find_equilibria(problem)
        assert [(point.kind, point.stability) for point in found] == [("disease-free", "marginal")]
        assert (found.continuum, found.notes) == (False, ())


def test_two_closed_sexes_keep_their_totals():
    men, women = "0.3*M*integral(f)/500", "0.6*F*integral(m)/1000"
    model = {
        "age": {"max": 150},
        "states": {"M": 999, "F": 500, "m": density("exp(-a)", men), "f": density(0, women)},
        "infected": ["m", "f"],
        "equations": {"M": f"0.2*integral(m) - {men}", "F": f"0.2*integral(f) - {women}"}
        | {"m": "-0.2*m", "f": "-0.2*f"},
    }
    healthy, endemic = find_equilibria(problem_of(model))
    assert (healthy["M"], healthy["F"]) == pytest.approx((1000, 500))
    # The infected shares x and y solve 0.3 (1 - x) y = 0.2 x and 0.6 (1 - y) x = 0.2 y.
    assert (endemic["m"] / 1000, endemic["f"] / 500) == pytest.approx((7 / 15, 7 / 12))
    assert reproduction(problem_of(model)).value == pytest.approx(math.sqrt(0.3 * 0.6) / 0.2)


def infected_alone(boundary, rate="-0.2*i", **more):
    states = {"i": density(0.01, boundary)}
    return {"age": {"max": 200}, "states": states, "infected": "i", "equations": {"i": rate}, **more}


def test_a_model_in_which_every_state_is_infected():
    incidence = "0.5*integral(i)*(1 - integral(i))"
    problem = problem_of(infected_alone(incidence, new_infections={"i": incidence}))
    assert [point["i"] for point in find_equilibria(problem)] == pytest.approx([0, 0.6])
    assert reproduction(problem).value == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("incidence", "rate", "words"),
    [
        ("sqrt(integral(i))", "-0.2*i", "no derivative"),
        ("-0.1*integral(i)", "-0.2*i", "fall as the infected rise"),
        ("0.1*integral(i)", "0.3*integral(i)/200 - 0.2*i", "do not die out"),
    ],
)
def test_a_faulty_split_has_no_r0(incidence, rate, words):
    found = reproduction(problem_of(infected_alone(incidence, rate, new_infections={"i": incidence})))
    assert found.value is None and words in found.note


@pytest.mark.parametrize("start", [-1, 2])
def test_the_field_follows_a_break_that_leaves_the_range(start):
    model = {
        "age": {"max": 10},
        "states": {"n": density(0, 1)},
        "parameters": {"c": {"value": start, "min": -5}},
        "equations": {"n": "-if(a < c, 0, 0.5)*n"},
    }
    problem, c = problem_of(model), 1 - start
    field = kind_of(problem.model).field(problem, {}).at({"c": c})
    empty, young = np.zeros(len(field.names)), max(c, 0)
    x = np.linalg.solve(field.jacobian(empty), -field.rates(empty))
    assert field.observe(x)["n"] == pytest.approx(young + 2 * (1 - math.exp((young - 10) / 2)), rel=1e-8)


@pytest.mark.parametrize(("births", "trend"), [(0.1, "grows"), (0.03, "shrinks")])
def test_the_note_on_r0_says_which_way_the_population_goes(births, trend):
    rate = brentq(lambda r: quad(lambda a: births * math.exp(-(r + 0.02) * a), 15, 45)[0] - 1, -1, 1)
    note = reproduction_number(problem_of(by_age("1", f"integral({births}*(s + i), 15, 45)"))).note
    assert note.startswith(f"The population {trend} at the rate {abs(rate):.6g}, and R0 is the threshold")


def test_both_kinds_leave_out_the_states_that_only_count():
    for problem in twins(300, "0.5*S*I", "0.02 - 0.5*S*I - 0.02*S", C="0.5*S*I", D="C"):
        found = find_equilibria(problem)
        assert found.notes == ("Left out, because they only accumulate and affect nothing: C, D.",)
        assert [point.id for point in found] == ["E0", "E1"]
        assert found[1]["S"] == pytest.approx(0.5) and math.isnan(found[1]["C"])


def test_a_state_that_only_a_boundary_reads_is_no_counter():
    states = {"B": 0, "n": density(0, "B")}
    model = {"age": {"max": 10}, "states": states, "equations": {"B": "1", "n": "-n"}}
    assert kind_of((problem := problem_of(model)).model).field(problem, {}).names[0] == "B"


@pytest.mark.parametrize(
    ("incidence", "S", "words"),
    [
        ("0.5*S*I", "1 - 0.5*S*I", "no disease-free equilibrium"),
        ("0.01*S", "0.02 - 0.03*S", "i grows even when nobody is infected"),
        ("0", "0.02 - 0.02*S", "no term counts as new infections"),
    ],
)
def test_both_kinds_give_the_same_reason_for_no_r0(incidence, S, words):
    for problem in twins(300, incidence, S):
        found = reproduction_number(problem)
        assert found.value is None and words in found.note


def test_both_kinds_take_the_nearer_of_two_stable_disease_free_states():
    for problem in twins(300, "0.5*S*I", "-(S - 1)*(S - 2)*(S - 3) - 0.5*S*I", states={"S": 2.9}):
        found = reproduction_number(problem)
        assert found.value == pytest.approx(0.5 * 3 / 0.25)
        assert "several stable disease-free states" in found.warnings[0]
