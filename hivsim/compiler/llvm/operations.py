"""The steps of a `Program` on lanes, with the same meaning as in `hivsim.compiler.evaluate`."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable

import numpy as np

from hivsim.compiler.evaluate import Table
from hivsim.compiler.graph import Step
from hivsim.compiler.llvm.code import Code
from hivsim.compiler.llvm.lanes import Lanes

_DIRECT: dict[str, Callable[..., Lanes]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": operator.abs,
    "sqrt": lambda x: x.intrinsic("sqrt"),
    "floor": lambda x: x.intrinsic("floor"),
    "min": lambda a, b: ((a <= b) | a.is_nan()).choose(a, b),
    "max": lambda a, b: ((a >= b) | a.is_nan()).choose(a, b),
    "less": lambda a, b: (a < b).choose(1.0, 0.0),
    "less_equal": lambda a, b: (a <= b).choose(1.0, 0.0),
    "equal": lambda a, b: a.equals(b).choose(1.0, 0.0),
    "select": lambda condition, a, b: condition.equals(0.0).choose(b, a),
    "factorial": lambda x: x.code.call_c("tgamma", x + 1.0),
}


def apply(code: Code, step: Step, operands: list[Lanes]) -> Lanes:
    """The result of any step but an input."""
    if step.op == "const":
        return code.constant(step.data)
    if step.op in _DIRECT:
        return _DIRECT[step.op](*operands)
    if step.op.endswith("_table"):
        look_up = functools.partial(_look_up, step.data, step.op == "linear_table")
        return code.call((step.op, step.data), look_up, *operands)
    return code.call_c(step.op, *operands)


def _look_up(table: Table, linear: bool, x: Lanes) -> Lanes:
    code, (knots, values) = x.code, table
    depth = (len(knots) - 1).bit_length()
    edges = code.numbers([*knots, *[np.nan] * (2**depth - len(knots))])
    row = code.constant(0.0)
    for level in reversed(range(depth)):
        further = row + 2.0**level
        row = (edges[further] <= x).choose(further, row)
    value = code.numbers(values)[row]
    if not linear:
        return value
    slopes = code.numbers([*(np.diff(values) / np.diff(knots)), 0.0])
    inside = (x < knots[0]).choose(knots[0], (x > knots[-1]).choose(knots[-1], x))
    return value + slopes[row] * (inside - edges[row])
