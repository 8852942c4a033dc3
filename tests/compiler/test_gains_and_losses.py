"""Gains and losses are never negative, and their difference is the rate."""

import itertools

import numpy as np
import pytest
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.compiler.gains_and_losses import gains_and_losses
from hivsim.compiler.graph import Graph
from hivsim.language.expressions import Scope, read_expression

SYMBOLS = sp.symbols("x y z")  # only z may be negative


@pytest.mark.parametrize(
    "text",
    [
        "-2*x*(1 - y)",
        "z/(x - y)",
        "(x - z)/y",
        "if(x > 1, x - y, z)",
        "min(x - y, z)",
        "abs(x - z)",
        "log(x) - y^z",
    ],
)
def test_they_add_up_to_the_rate(text):
    graph = Graph(SYMBOLS)
    rate = graph.add(read_expression(text, Scope({s.name: s for s in SYMBOLS})))
    (parts,) = gains_and_losses(graph, [rate], {2})
    points = np.array(list(itertools.product([0.2, 3], [0.5, 2], [-1.5, 4]))).T
    whole, gain, loss = Function(graph.program([rate, *parts])).bulk(list(points))
    assert min(gain.min(), loss.min()) >= 0
    assert gain - loss == pytest.approx(whole, rel=1e-12)
