"""What the tests of continuation share."""

import pytest

from hivsim.analyses.continuation.diagram import Span
from hivsim.analyses.continuation.find import bifurcation_diagram


@pytest.fixture(scope="session")
def diagram_of(scenario_of):
    """The diagram of some equations. With `signed`, states and parameters may be negative."""

    def build(equations, parameters, span, infected=(), initial=None, signed=False, seeds=5, **more):
        bound = {"min": "-inf"} if signed else {}
        states = {name: {"initial": (initial or {}).get(name, 1), **bound} for name in equations}
        parameters = {name: {"value": value, **bound} for name, value in parameters.items()}
        scenario = scenario_of(equations, states, parameters, infected, **more)
        return bifurcation_diagram(scenario.problem, Span(*span), seeds)

    return build


@pytest.fixture(scope="session")
def located():
    """A check that the special points are just these, in order, each to 1e-8 or better."""

    def check(diagram, *expected, rel=1e-9):
        assert [point.type for point in diagram.bifurcations] == [kind for kind, _ in expected]
        values = [point.value for point in diagram.bifurcations]
        assert values == pytest.approx([value for _, value in expected], rel=rel, abs=0)

    return check
