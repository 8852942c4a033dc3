"""Every operation of the graph: one value in all back ends, and a derivative that agrees with differences."""

import ctypes
import itertools

import numpy as np
import pytest
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.compiler.graph import Graph
from hivsim.compiler.llvm.code import Code
from hivsim.compiler.llvm.lanes import WIDTH, Array
from hivsim.compiler.llvm.operations import apply
from hivsim.compiler.tape import OPERATIONS
from hivsim.language.expressions import TRIGONOMETRIC

TABLE = ((-1.0, 0.5, 1.0, 2.25, 3.0), (1.0, 4.0, 2.0, 7.0, 0.0))
ARITY = {
    **dict.fromkeys(["neg", "abs", "floor", "factorial", "sqrt", "exp", "log", *TRIGONOMETRIC], 1),
    **dict.fromkeys(["step_table", "linear_table"], 1),
    **dict.fromkeys(["add", "sub", "mul", "div", "pow", "min", "max", "less", "less_equal", "equal"], 2),
    "select": 3,
}
ORDINARY = [-2.5, -1.0, -0.5, 0.0, 0.5, 1.0, 3.0, 800.0]
UNDEFINED = [np.inf, -np.inf, np.nan]


def graph_of(op):
    symbols = sp.symbols("x:3")[: ARITY[op]]
    graph = Graph(symbols)
    return graph, graph.node(op, *map(graph.add, symbols), data=TABLE if op.endswith("_table") else None)


def on_lanes(step, points):
    code = Code(unrolled=True)
    with code.function("void @main(ptr %values)"):
        values = Array(code, "%values")
        values[0] = apply(code, step, [values[k] for k in range(len(step.args))])
        code.line("ret void")
    address, _engine = code.compile()
    groups = np.resize(points, (-(-len(points) // WIDTH), WIDTH, points.shape[1])).transpose(0, 2, 1).copy()
    for group in groups:
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)(group.ctypes.data)
    return groups[:, 0].ravel()[: len(points)]


def test_no_operation_is_left_out():
    assert set(ARITY) == set(OPERATIONS[OPERATIONS.index("add") :])


@pytest.mark.parametrize("op", ARITY)
def test_python_numpy_and_llvm_agree(op):
    graph, node = graph_of(op)
    function = Function(graph.program([node]))
    numbers = ORDINARY if op.endswith("_table") or op == "factorial" else ORDINARY + UNDEFINED
    points = np.array(list(itertools.product(numbers, repeat=ARITY[op])))
    on_floats = [function(point)[0] for point in points.tolist()]
    np.testing.assert_allclose(function.bulk(list(points.T))[0], on_floats, rtol=1e-14)
    np.testing.assert_allclose(on_lanes(graph.steps[node], points), on_floats, rtol=1e-14)


@pytest.mark.parametrize("op", sorted(set(ARITY) - {"factorial"}))
@pytest.mark.parametrize("point", [(0.3, 0.8, 1.9), (-0.7, -2.0, 0.4), (1.6, 0.2, -1.0)])
def test_derivatives_agree_with_differences(op, point):
    graph, node = graph_of(op)
    x = np.array(point[: ARITY[op]])
    function = Function(graph.program([node, *graph.jacobian([node], range(x.size))]))
    if not np.isfinite(function(x.tolist())[0]) or (op == "pow" and x[0] < 0):
        x = np.array([1.3] if op == "acosh" else [0.6, 1.5][: x.size])  # inside the domain
    shifts = 1e-6 * np.eye(x.size)
    differences = (function.bulk(list((x + shifts).T))[0] - function.bulk(list((x - shifts).T))[0]) / 2e-6
    assert function(x.tolist())[1:] == pytest.approx(differences, rel=1e-7, abs=1e-9)
