"""A `Program` as a Python function, on floats or on NumPy arrays."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from hivsim.compiler.graph import Graph, Program
from hivsim.language.expressions import TRIGONOMETRIC

_INLINE = {"add": "{} + {}", "sub": "{} - {}", "mul": "{} * {}", "div": "{} / {}", "neg": "-{}"}
_INLINE |= {"less": "({} < {}) * 1.0", "less_equal": "({} <= {}) * 1.0", "equal": "({} == {}) * 1.0"}
_SHARED_NAMES = ("exp", "log", "sqrt", "pow", *TRIGONOMETRIC)


def _linear_table(x: float, table: tuple[Sequence[float], Sequence[float]]) -> float:
    knots, values = table
    k = bisect.bisect_right(knots, x)
    if k in (0, len(knots)):
        return values[max(k - 1, 0)]
    return values[k - 1] + (values[k] - values[k - 1]) * (x - knots[k - 1]) / (knots[k] - knots[k - 1])


def _factorial(x: np.ndarray) -> np.ndarray:
    from scipy.special import gamma

    return gamma(x + 1.0)


_ON_FLOATS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _SHARED_NAMES},
    "abs": abs,
    "min": lambda a, b: a if a <= b or a != a else b,
    "max": lambda a, b: a if a >= b or a != a else b,
    "floor": lambda x: float(math.floor(x)),
    "factorial": lambda x: math.gamma(x + 1.0),
    "select": lambda condition, a, b: a if condition else b,
    "step_table": lambda x, table: table[1][max(bisect.bisect_right(table[0], x) - 1, 0)],
    "linear_table": _linear_table,
}
_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in (*_SHARED_NAMES, "abs", "floor")},
    "min": np.minimum,
    "max": np.maximum,
    "factorial": _factorial,
    "select": lambda condition, a, b: np.where(condition != 0, a, b),
    "step_table": lambda x, table: np.take(table[1], np.searchsorted(table[0], x, "right") - 1, mode="clip"),
    "linear_table": lambda x, table: np.interp(x, *table),
}


class Function:
    """Evaluates a program. Neither form raises: what is undefined comes back as NaN or infinity."""

    def __init__(self, program: Program) -> None:
        self.program = program

    @classmethod
    def of(cls, symbols: Sequence[sp.Expr], expressions: Sequence[sp.Expr]) -> Function:
        """The function from the values of `symbols` to those of `expressions`."""
        graph = Graph(symbols)
        return cls(graph.program([graph.add(sp.S.One * expression) for expression in expressions]))

    def __call__(self, inputs: Sequence[float]) -> list[float]:
        """The outputs at one point; fastest when `inputs` are Python floats."""
        try:
            return self._on_floats(inputs)
        except (ArithmeticError, ValueError):
            # Both branches of an `if` are evaluated, so a failure may not reach any output.
            return self.bulk(inputs).tolist()

    def bulk(self, inputs: Sequence[Any]) -> np.ndarray:
        """The outputs, on the first axis, for inputs that broadcast against each other."""
        arrays = [np.asarray(value, dtype=float) for value in inputs]
        result = np.empty((len(self.program.outputs), *np.broadcast_shapes(*{a.shape for a in arrays})))
        with np.errstate(all="ignore"):
            for k, output in enumerate(self._on_arrays(arrays)):
                result[k] = output
        return result

    def __getstate__(self) -> dict[str, Program]:
        return {"program": self.program}

    @functools.cached_property
    def _on_floats(self) -> Callable[[Sequence[float]], list[float]]:
        return self._bind(_ON_FLOATS, float)

    @functools.cached_property
    def _on_arrays(self) -> Callable[[Sequence[np.ndarray]], list[np.ndarray]]:
        return self._bind(_ON_ARRAYS, np.float64)

    def _bind(self, operations: dict[str, Callable[..., Any]], number: type) -> Any:
        namespace: dict[str, Any] = {"__builtins__": {}, **operations}
        for k, (op, _, data) in enumerate(self.program.steps):
            if op == "const":
                namespace[f"v{k}"] = number(data)
            elif op.endswith("_table"):
                namespace[f"table{k}"] = data
        exec(self._code, namespace)  # noqa: S102 - the source holds only operation names and positions
        return namespace["evaluate"]

    @functools.cached_property
    def _code(self) -> Any:
        steps, outputs = self.program.steps, self.program.outputs
        last_use = {arg: k for k, step in enumerate(steps) for arg in step.args}
        last_use.update(dict.fromkeys(outputs, len(steps)))
        # A variable is reused after its last use, so that arrays do not pile up in long programs.
        names: list[str] = []
        spare: list[str] = []
        lines = ["def evaluate(x):"]
        for k, (op, args, data) in enumerate(steps):
            operands = [names[arg] for arg in args] + ([f"table{k}"] if op.endswith("_table") else [])
            spare += [names[arg] for arg in set(args) if last_use[arg] == k and steps[arg].op != "const"]
            names.append(spare.pop() if spare and op != "const" else f"v{k}")
            if op == "input":
                lines.append(f" {names[k]} = x[{data:d}]")
            elif op != "const":
                value = _INLINE[op].format(*operands) if op in _INLINE else f"{op}({', '.join(operands)})"
                lines.append(f" {names[k]} = {value}")
        lines.append(f" return [{', '.join(names[k] for k in outputs)}]")
        return compile("\n".join(lines), "<hivsim model>", "exec")
