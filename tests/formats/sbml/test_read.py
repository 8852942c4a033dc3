"""What each part of SBML core means, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hivsim
from hivsim.formats.sbml.formula import number
from hivsim.formats.sbml.read import read_sbml
from hivsim.language.fields import to_number
from tests.formats.sbml.building import (
    SIR,
    assert_close,
    compartment,
    event,
    function,
    initially,
    parameter,
    rate,
    reaction,
    rule,
    run,
    saved,
    species,
)
from tests.formats.sbml.building import math as mathml

t = np.linspace(0, 4, 9)


def test_reactions_become_flows_under_the_files_own_names(tmp_path):
    document = read_sbml(saved(tmp_path, *SIR))
    assert document["states"] == {"S": "990", "I": "10", "R": "0"}
    assert document["flows"] == [
        {"name": "infection", "from": "S", "to": "I", "rate": "beta*S*I/(S + I + R)"},
        {"name": "recovery", "from": "I", "to": "R", "rate": "gamma*I"},
    ]


def test_a_scenario_adds_infected_states_and_counts_a_reaction(tmp_path):
    path = saved(tmp_path, *SIR)
    assert hivsim.load({"model": str(path), "infected": ["I"]}).model.infected == ("I",)
    result = run(path, outputs={"cases": "cumulative(infection)"})
    assert_close(result["cases"], 990 - result["S"])


def test_a_species_is_a_concentration_unless_it_has_only_substance_units(tmp_path):
    result = run(
        saved(
            tmp_path,
            compartment(size=4),
            compartment("d", 0.5),
            species("A", amount=8),
            species("B", 3, substance=True),
            species("C", 0, inside="d"),
            reaction("r", {"A": 1}, {"B": 2, "C": 1}, "A"),
        )
    )
    moved = 8 * (1 - np.exp(-t / 4))
    assert_close([result["A"], result["B"], result["C"]], [(8 - moved) / 4, 12 + 2 * moved, moved / 0.5])


def test_boundary_species_are_columns_but_not_states(tmp_path):
    result = run(
        saved(
            tmp_path,
            compartment(),
            species("X", 2, boundary=True),
            species("Y", 0),
            reaction("r", {"X": 1}, {"Y": 1}, "X"),
        )
    )
    assert (result.names, result.state_count) == (("Y", "X"), 1)
    assert_close([result["X"], result["Y"]], [2 + 0 * t, 2 * t])


@pytest.mark.parametrize("growth", [rate("c", "1"), rule("c", "2 + time")])
def test_a_growing_compartment_dilutes_its_species(tmp_path, growth):
    result = run(
        saved(
            tmp_path,
            compartment(size=2, constant=False),
            growth,
            species("A", 3),
            species("K", 1, boundary=True, constant=True),
            reaction("r", {"A": 1}, {}, "c*A"),
        )
    )
    assert_close([result["A"], result["K"], result["c"]], [6 * np.exp(-t) / (2 + t), 2 / (2 + t), 2 + t])


def test_local_parameters_hide_global_ones_and_each_other(tmp_path):
    path = saved(
        tmp_path,
        compartment(),
        species("A", 0),
        species("B", 0),
        parameter("k", 100),
        reaction("a", {}, {"A": 1}, "k + m", {"k": 1, "m": 2}),
        reaction("b", {}, {"B": 1}, "k", {"k": 5}),
    )
    result = run(path, parameters={"b_k": 7, "m": 3})
    assert_close([result["A"], result["B"]], [4 * t, 7 * t])


def test_conversion_factors_and_variable_stoichiometry(tmp_path):
    result = run(
        saved(
            tmp_path,
            compartment(),
            species("A", 0),
            species("B", 0, conversionFactor="own"),
            parameter("shared", 3, constant=True),
            parameter("own", 5, constant=True),
            rule("n", "time"),
            reaction("r", {}, {"A": "n", "B": 2}, "1"),
            conversionFactor="shared",
        )
    )
    assert_close([result["A"], result["B"], result["n"]], [1.5 * t**2, 10 * t, t])


def test_level_2_with_its_defaults_and_stoichiometry_math(tmp_path):
    path = tmp_path / "old.sbml"
    path.write_text(f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
      <listOfUnitDefinitions><unitDefinition id="time"><listOfUnits><unit kind="second" multiplier="86400"/>
      </listOfUnits></unitDefinition></listOfUnitDefinitions>
      <listOfCompartments><compartment id="c"/></listOfCompartments>
      <listOfSpecies><species id="A" compartment="c" initialAmount="1"/>
        <species id="B" compartment="c" initialAmount="0"/></listOfSpecies>
      <listOfReactions><reaction id="r"><listOfReactants><speciesReference species="A"/></listOfReactants>
        <listOfProducts><speciesReference species="B"><stoichiometryMath>{mathml("1 + 2")}</stoichiometryMath>
        </speciesReference></listOfProducts><kineticLaw>{mathml("k*A")}
        <listOfParameters><parameter id="k" value="0.5"/></listOfParameters></kineticLaw>
      </reaction></listOfReactions></model></sbml>""")
    assert_close(run(path)["B"], 3 * (1 - np.exp(-t / 2)))
    model = hivsim.load(path).model
    assert model.time_unit == "days"
    assert "1 is assumed" in model.parameters["c"].description


def test_an_initial_assignment_is_evaluated_once(tmp_path):
    path = saved(
        tmp_path,
        parameter("x", 2),
        rate("x", "-x"),
        parameter("k", 3),
        parameter("twice"),
        rule("twice", "2*x + time"),
        parameter("p"),
        initially("p", "twice + k"),
        parameter("y", 0),
        rate("y", "p"),
        event("time >= 1", {"k": "50"}),
    )
    assert_close(run(path)["y"], 7 * t)
    assert_close(run(path, parameters={"k": 4, "x_0": 1})["y"], 6 * t)


def test_reaction_rates_and_derivatives_can_stand_in_formulas(tmp_path):
    result = run(
        saved(
            tmp_path,
            compartment(size=2, constant=False),
            rate("c", "1"),
            species("A", 1),
            reaction("r", {}, {"A": 1}, "3"),
            parameter("flux"),
            rule("flux", "r*time"),
            parameter("slope"),
            rule("slope", "rateOf(A)"),
        )
    )
    assert_close([result["flux"], result["slope"]], [3 * t, 4 / (2 + t) ** 2])


def test_a_functions_arguments_hide_the_models_names(tmp_path):
    parts = function("f", "lambda(x, y, x - y)"), function("g", "lambda(y, x, f(y, x)^2)")
    result = run(
        saved(tmp_path, *parts, parameter("x", 5), parameter("y"), rule("y", "g(time, x + 1)/f(x, 2)"))
    )
    assert_close(result["y"], (t - 6) ** 2 / 3)


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("a - (b - a)", -17),
        ("a/(b*a)", 1 / 3),
        ("a/(b/a)", 49 / 3),
        ("(-b)^2", 9),
        ("-b^2", -9),
        ("(b^2)^b", 729),
        ("b^-2", 1 / 9),
        ("-(a + b)*-b", -12),
        ("rem(a, b)", -1),
        ("quotient(a, b)", -2),
        ("root(b, 8)", 2),
        ("log(b, 81)", 4),
        ("log10(100*b)", math.log10(300)),
        ("ceil(a/b)", -2),
        ("factorial(b)", 6),
        ("max(a, b, 1) + min(a)", -4),
        ("sec(b) + coth(b)", 1 / math.cos(3) + 1 / math.tanh(3)),
        ("arccot(a) + arccsch(b)", math.atan(-1 / 7) + math.asinh(1 / 3)),
        ("xor(a < 0, b > 0, true)", 1),
        ("implies(a > 0, false) + !(a < b)", 1),
        ("lt(a, 0, b, 2)", 0),
        ("and(b)*2", 2),
        ("piecewise(1, a > 0, 2, b > 0)", 2),
        ("piecewise(1, b, 2, true, 3)", 1),
        ("avogadro/1e23", 6.02214179),
        ("exponentiale^b*pi", math.exp(3) * math.pi),
        ("plus() + times()", 1),
    ],
)
def test_mathml(tmp_path, formula, value):
    path = saved(tmp_path, parameter("a", -7), parameter("b", 3), parameter("y"), rule("y", formula))
    assert_close(run(path, points=2)["y"], value)


def test_a_piecewise_with_no_true_piece_stops_the_run(tmp_path):
    path = saved(tmp_path, parameter("x", 0), rate("x", "piecewise(1, time < 2)"))
    with pytest.raises(hivsim.ComputationError, match="undefined at t = 2"):
        run(path)


def test_long_sums_and_long_piecewises_stay_within_the_limit_of_nesting(tmp_path):
    pieces = ", ".join(f"{k}, time < {k / 50}" for k in range(1, 150))
    ones = f"<apply><plus/>{'<ci>y</ci>' * 1500}</apply>"
    result = run(
        saved(
            tmp_path, parameter("y"), rule("y", f"piecewise({pieces}, -1)"), parameter("z"), rule("z", ones)
        )
    )
    assert_close(result["z"], 1500 * np.where(t < 2.98, t * 50 + 1, -1))


def test_ids_that_the_expression_language_needs_are_renamed(tmp_path):
    formula = "<apply><times/><ci>t</ci><ci>pi</ci><pi/><ci>sin</ci><apply><exp/><ci>exp</ci></apply></apply>"
    values = (parameter(key, value) for key, value in {"t": 2, "t_": 9, "pi": 3, "exp": 1, "sin": 5}.items())
    path = saved(tmp_path, *values, parameter("y", 0), rate("y", formula))
    assert list(hivsim.load(path).model.parameters) == ["t__2", "t_", "pi", "exp_", "sin"]
    assert_close(run(path)["y"], 30 * math.pi * math.e * t)


def test_negative_values_are_allowed_where_the_file_has_them(tmp_path):
    path = saved(tmp_path, parameter("k", -2), parameter("x"), initially("x", "3*k"), rate("x", "-k"))
    result = run(path)
    assert_close(result["x"], 2 * t - 6)
    assert not result.warnings


@settings(derandomize=True, deadline=None)
@given(
    st.floats(allow_nan=False, allow_infinity=False) | st.fractions(-99, 99, max_denominator=999).map(float)
)
def test_numbers_keep_every_digit(value):
    assert to_number(number(value).text) == value


@pytest.mark.parametrize(
    ("formula", "value"),
    [("1990/5/3", 1990 / 15), ("3/7/2020", 3 / 14140), ("2.4*10-5", 19), ("2011/12", 2011 / 12)],
)
def test_arithmetic_is_never_taken_for_a_date_or_a_misprint(tmp_path, formula, value):
    parts = (
        parameter("x", 0),
        rate("x", formula),
        parameter("n", 0),
        event(f"time >= {formula}", {"n": "time"}),
    )
    result = run(saved(tmp_path, *parts), end=200, points=2)
    assert_close([result["x"][-1], result["n"][-1]], [200 * value, value])
