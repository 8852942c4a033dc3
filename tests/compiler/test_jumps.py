"""The times of jumps, against closed forms."""

import pytest
import sympy as sp

from hivsim.compiler.jumps import Jumps, linear_root
from hivsim.errors import ComputationError
from hivsim.language.expressions import Scope, T, read_expression

K = sp.Symbol("k")


def read(text):
    return read_expression(text, Scope({"t": T, "k": K}))


@pytest.mark.parametrize(
    ("text", "root"),
    [("2*t - k", K / 2), ("k*t - 1", 1 / K), ("k", None), ("t^2 - 1", None), ("t - floor(t)", None)],
)
def test_only_a_sloping_line_has_a_linear_root(text, root):
    assert linear_root(read(text), T) == root


@pytest.mark.parametrize(
    ("text", "times"), [("t > k", [2]), ("t^2 > k", [2**0.5]), ("floor(t/k)", [2, 4]), ("t > 5*k", [])]
)
def test_jumps_inside_a_run(text, times):
    assert Jumps([read(text)], [K]).between(0, 5, [2.0]) == pytest.approx(times, rel=1e-12)


def test_too_many_jumps_are_refused():
    with pytest.raises(ComputationError, match="jumps more than the limit"):
        Jumps([read("floor(k*t)")], [K]).between(0, 5, [1e6])
