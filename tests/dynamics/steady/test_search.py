"""The numeric search against closed forms."""

import numpy as np
import pytest

from hivsim.dynamics.at_rest import find_equilibria
from hivsim.dynamics.steady.disease_free import field_without_guards
from hivsim.dynamics.steady.faces import search_by_faces


def test_slow_modes_of_a_stiff_model_make_no_continuum(scenario_of):
    L, d, b, a, p, k, u, c, e = values = 529000, 0.136, 7.23e-5, 0.434, 1.64, 16100, 0.022, 0.00659, 0.000169
    # The root keeps exact algebra out.
    equations = {
        "x": "L - d*x - b*x*v",
        "y": "b*x*v - a*y - p*y*sqrt(z^2 + 1e-30)",
        "v": "k*y - u*v",
        "z": "c*y*z - e*z",
    }
    states, parameters = {"x": 1e6, "y": 0, "v": 1e-3, "z": 1}, dict(zip("Ldbapkuce", values, strict=True))
    found = find_equilibria(scenario_of(equations, states, parameters, ["y", "v"]).problem)
    assert (found.method, found.continuum) == ("numeric", False)
    assert [point["y"] for point in found] == pytest.approx([0, e / c, L / a - d * u / (b * k)], rel=1e-9)
    assert [point.stability for point in found] == ["unstable", "stable", "unstable"]
    assert found[1]["z"] == pytest.approx((b * k / u * L / (d + b * k * e / (c * u)) - a) / p, rel=1e-9)


@pytest.mark.parametrize("speed", [1e-6, 1, 1e6])
def test_a_continuum_is_seen_beside_a_fast_or_slow_state(scenario_of, speed):
    equations = {"x": "y*exp(-y) - x*y", "y": "2*y*exp(-y)*x - 2*x^2*y", "z": "s*(x - z)"}
    found = find_equilibria(scenario_of(equations, {"x": 1, "y": 1, "z": 0}, {"s": speed}).problem)
    assert (found.method, found.continuum, len(found)) == ("numeric", True, 1)
    x, y, z = found[0].point
    assert [y * (np.exp(-y) - x), z] == pytest.approx([0, x], abs=1e-10)


def test_an_origin_with_a_tiny_basin_is_found(scenario_of):
    equations = {"S": "0.15*S*(1 - (S + I)/915)*(S/0.0129 - 1) - b*S*I", "I": "b*S*I - 0.0164*I"}
    field = field_without_guards(scenario_of(equations, {"S": 90, "I": 1}, {"b": 4.38e-5}, ["I"]).problem, {})
    found = sorted(root.x[0] for root in search_by_faces(field, 0))
    assert found == pytest.approx([0, 0.0129, 0.0164 / 4.38e-5, 915], rel=1e-10)
