"""The steps of a `Program` on lanes, with the same meaning as in `hivsim.compiler.evaluate`."""

import operator
from collections.abc import Callable

import numpy as np

from hivsim.compiler.graph import Step
from hivsim.compiler.llvm.code import Code
from hivsim.compiler.llvm.lanes import Lanes

_DIRECT: dict[str, Callable[..., Lanes]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs")},
    "div": operator.truediv,
    "sqrt": lambda x: x.intrinsic("sqrt"),
    "floor": lambda x: x.intrinsic("floor"),
    "min": lambda a, b: ((a <= b) | a.is_nan()).choose(a, b),
    "max": lambda a, b: ((a >= b) | a.is_nan()).choose(a, b),
    "less": lambda a, b: (a < b).choose(1.0, 0.0),
    "less_equal": lambda a, b: (a <= b).choose(1.0, 0.0),
    "equal": lambda a, b: a.equals(b).choose(1.0, 0.0),
    "select": lambda condition, a, b: condition.equals(0.0).choose(b, a),
}


def apply(code: Code, step: Step, operands: list[Lanes]) -> Lanes:
    """The result of any step but an input."""
    if step.op == "const":
        return code.constant(step.data)
    if step.op in _DIRECT:
        return _DIRECT[step.op](*operands)
    if step.op.endswith("_table"):
        return code.call((step.op, step.data), lambda x: _look_up(code, step, x), *operands)
    if step.op == "factorial":
        return code.call_c("tgamma", operands[0] + 1.0)
    return code.call_c(step.op, *operands)


def _look_up(code: Code, table: Step, x: Lanes) -> Lanes:
    """Binary search, with no branch."""
    knots, values = table.data
    depth = (len(knots) - 1).bit_length()
    edges = code.numbers([*knots, *[np.nan] * (2**depth - len(knots))])
    row = code.constant(0.0)
    for level in reversed(range(depth)):
        further = row + 2.0**level
        row = (edges[further] <= x).choose(further, row)
    value = code.numbers(values)[row]
    if table.op == "step_table":
        return value
    slopes = code.numbers([*(np.diff(values) / np.diff(knots)), 0.0])
    inside = (x < knots[0]).choose(knots[0], (x > knots[-1]).choose(knots[-1], x))
    return value + slopes[row] * (inside - edges[row])
