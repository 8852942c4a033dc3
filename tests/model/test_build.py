"""Models and events that are refused, each with its reason."""

import pytest
import sympy as sp

import hivsim
from hivsim.language.expressions import read_expression
from hivsim.model.age import degree
from hivsim.model.build import check_expression, model_scope
from hivsim.model.values import initial_state

ODE = {"states": {"S": 9, "I": 1}, "parameters": {"k": 2}, "equations": {"S": "-k*S*I", "I": "k*S*I"}}
DENSITY = {"density": True, "initial": 1, "boundary": 1}
PDE = {"age": {"max": 5}, "states": {"S": 9, "i": DENSITY}, "equations": {"S": 0, "i": "-i"}}
SET = {"set": {"S": 1}}


@pytest.mark.parametrize(
    ("model", "more", "words"),
    [
        (ODE | {"parameters": {"k": {"min": 1}}}, {}, "needs one of `value`, `table` and `data`"),
        (ODE | {"parameters": {"k": {"value": 1, "min": 2, "max": 1}}}, {}, "`min` above `max`"),
        (ODE | {"states": {"S": {"boundary": 1}, "I": 1}}, {}, "needs `density: true`"),
        (ODE | {"states": {"S": {"max": 1}, "I": 1}}, {}, "only its equation can cap"),
        (ODE | {"flows": [{"from": "S", "to": "S", "rate": 1}]}, {}, "they must differ"),
        (ODE | {"flows": [{"to": "S", "rate": 1}]}, {}, "both flows and an equation"),
        (ODE | {"definitions": {"k": "S"}}, {}, "both a parameter and a definition"),
        (ODE | {"definitions": {"z": 0, "w": "S/z"}}, {}, "written out, this is not a finite"),
        (ODE, {"parameters": {"S": 1}}, "Give it under `initial`"),
        (ODE, {"parameters": {"k": "1/(k - 2)"}}, "the new 'k' is not a finite"),
        (ODE, {"outputs": {"S": "2*I"}}, "has the name of a column"),
        (ODE, {"infected": ["I"], "new_infections": {"S": "k*S*I"}}, "'S', which is not infected"),
        (ODE, {"measures": ["peak(S + I)"]}, "takes the name of a state or output"),
        (ODE, {"outputs": {"c": "cumulative(I)"}, "measures": ["equilibrium(c)"]}, "has no equilibrium"),
        (ODE, {"solver": {"step": 1}}, "only `method: rk4` takes"),
        (ODE, {"solver": {"age_step": 1}}, "is for models with `age`"),
        (ODE, {"age_groups": [2]}, "needs a model with densities"),
        (ODE, {"events": [{"at": "t + 1", **SET}]}, "cannot depend on t"),
        (ODE, {"events": [{"when": "at_trigger(I) > 2", **SET}]}, "cannot stand in the condition"),
        (ODE | {"age": {"max": 5}}, {}, "has `age` but no density"),
        (ODE | {"parameters": {"k": {"table": {0: 1, 1: 2}, "by": "a"}}}, {}, "the model has no `age`"),
        (
            ODE | {"parameters": {"k": {"table": {0: 1, 1: 2}, "time": "Year"}}},
            {},
            "has `time` but no `data`",
        ),
        (ODE | {"equations": {}}, {}, "needs `flows` or `equations`"),
        (ODE, {"solver": {"age_step": 1, "age_tolerance": 0.01}}, "not both"),
        (PDE | {"age": {"max": "2*a"}}, {}, "unknown name 'a'"),
        (PDE | {"age": {"max": "5 + t"}}, {}, "the maximum age cannot depend on t"),
        (PDE | {"parameters": {"m": {"table": {0: 1, 1: 2}, "by": "a", "origin": 0}}}, {}, "has no `origin`"),
        (PDE, {"outputs": {"x": "integral(cumulative(S)*i)"}}, "cumulative"),
        (PDE | {"equations": {"S": 0, "i": "-mix(integral(a_other*i), i)"}}, {}, "inside integral()"),
        (PDE, {"new_infections": {"S": "i"}, "infected": ["S"]}, "new infections into 'S' needs one value"),
        (PDE, {"age_groups": [2.5]}, "needs two edges"),
        (PDE | {"flows": [{"from": "i", "rate": 1}], "equations": {"S": 0}}, {}, "must vary with age"),
        (PDE | {"flows": [{"to": "i", "rate": 1}]}, {}, "both a boundary and a flow"),
        (PDE, {"outputs": {"x": "mix(i)"}}, "mix() takes 2 arguments"),
        (PDE, {"outputs": {"x": "integral(integral(integral(integral(i))))"}}, "nested deeper"),
        (PDE, {"age_groups": [0, "t", 5]}, "cannot depend on t or on age"),
        (PDE, {"age_groups": [600]}, "more than the limit of 500 states"),
        (PDE | {"equations": {"S": 0, "i": "-sqrt(3 - a)*i"}}, {"age_groups": [2]}, "at some ages"),
        (PDE | {"parameters": {"m": "a"}}, {"events": [{"at": 1, "set": {"m": 1}}]}, "cannot set 'm'"),
    ],
)
def test_what_is_refused(model, more, words):
    with pytest.raises(hivsim.InputError) as caught:
        hivsim.load({"model": model, **more})
    assert words in str(caught.value)


def test_an_expression_from_elsewhere_is_checked_against_the_model():
    model = hivsim.load({"model": PDE}).model
    check_expression(model, read_expression("mix(a_other < a, i)", model_scope(model)), None)
    with pytest.raises(hivsim.InputError, match="outside the kernel"):
        check_expression(model, sp.Symbol("a_other"), None)


@pytest.mark.parametrize(
    ("rate", "power"), [("i^2/a", 2), ("if(a > 1, i, 0)", 1), ("i + 1", None), ("exp(i)", None)]
)
def test_the_degree_of_a_rate_in_the_densities(rate, power):
    model = hivsim.load({"model": PDE}).model
    assert degree(model, read_expression(rate, model_scope(model))) == power


def test_the_names_that_others_need_come_nearest_first():
    more = {"parameters": {"k": "2*j", "j": 1, "idle": 1}, "definitions": {"N": "S + k*I"}}
    assert list(hivsim.load({"model": ODE | more}).model.needed_by(["S", "N"])) == ["N", "k", "j"]


@pytest.mark.parametrize("more", [{}, {"age_groups": [2]}])
@pytest.mark.parametrize("text", ["mix(a_other, i)", "m"])
def test_a_mix_without_the_first_age_is_an_integral(text, more):
    model = PDE | {"states": {"S": text, "i": DENSITY}, "parameters": {"m": "mix(a_other, 1)"}}
    assert initial_state(hivsim.load({"model": model, **more}).model)[0] == pytest.approx(5**2 / 2)


def test_formulas_of_events_that_refer_to_each_other_are_refused():
    model = ODE | {"parameters": {"k": "1 + t", "j": "2 + t"}}
    events = [{"at": 1, "set": {"k": "j*t"}}, {"at": 2, "set": {"j": "k*t"}}]
    with pytest.raises(hivsim.InputError, match="refer to each other"):
        hivsim.run({"model": model, "events": events})
