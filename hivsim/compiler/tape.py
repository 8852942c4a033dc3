"""A list of operations on cohorts, and the compiled loop that carries it out.

One loop serves every model, so nothing is compiled when a model or a value changes. Row k of `registers`
holds the result of operation k: a value for each cohort, or one value in its first column.
"""

import math
from typing import NamedTuple

import numpy as np

from hivsim.compiler.jit import compiled

# fmt: off
OPERATIONS = (
    "given", "time", "plain", "density", "coefficient", "fill", "scale", "sum", "mix", "add", "sub", "mul", "div",
    "neg", "step_table", "linear_table", "select", "less", "less_equal", "equal", "min", "max", "abs", "floor",
    "factorial", "pow", "sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh",
    "asinh", "acosh", "atanh",
)
(
    GIVEN, TIME, PLAIN, DENSITY, COEFFICIENT, FILL, SCALE, SUM, MIX, ADD, SUB, MUL, DIV,
    NEG, STEP_TABLE, LINEAR_TABLE, SELECT, LESS, LESS_EQUAL, EQUAL, MIN, MAX, ABS, FLOOR,
    FACTORIAL, POW, SQRT, EXP, LOG, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH,
    ASINH, ACOSH, ATANH,
) = range(len(OPERATIONS))
# fmt: on


class Tape(NamedTuple):
    """`code` has a row for each operation: its number, three operands, and 1 if it runs over the cohorts.

    A coefficient is straight within a cell, with a mean and a rise. Kernel k is the sum of the products of
    `factors[0, r]` and `factors[1, r]` for r from `ranks[k, 0]` to `ranks[k, 1]`; where `ranks[k, 2]` is 1,
    those rows of `factors[0]` are its columns.
    """

    code: np.ndarray
    registers: np.ndarray
    tables: np.ndarray
    means: np.ndarray
    rises: np.ndarray
    factors: np.ndarray
    ranks: np.ndarray
    width: float


@compiled
def run(tape: Tape, first: int, last: int, y: np.ndarray, t: float, shift: float) -> None:
    """Carries out operations `first` to `last`, for cohorts that have moved by `shift` cells (0 to 1).

    Cohort 0 is being born and fills `shift` of a cell; the last is leaving and fills the rest of one.
    """
    code, r, means, rises = tape.code, tape.registers, tape.means, tape.rises
    cells, stay = r.shape[1] - 1, 1.0 - shift
    for k in range(first, last):
        op, a, b, c = code[k, 0], code[k, 1], code[k, 2], code[k, 3]
        count = cells + 1 if code[k, 4] else 1
        if op == GIVEN:
            continue
        if op == MUL:
            for j in range(count):
                r[k, j] = r[a, j] * r[b, j]
        elif op == ADD:
            for j in range(count):
                r[k, j] = r[a, j] + r[b, j]
        elif op == SUB:
            for j in range(count):
                r[k, j] = r[a, j] - r[b, j]
        elif op == DIV:
            for j in range(count):
                r[k, j] = r[a, j] / r[b, j]
        elif op == SCALE or op == NEG:  # noqa: SIM109 - `in` compiles to a loop
            factor = r[b, 0] if op == SCALE else -1.0
            for j in range(count):
                r[k, j] = factor * r[a, j]
        elif op == FILL:
            r[k] = r[a, 0]
        elif op == TIME:
            r[k, 0] = t
        elif op == PLAIN:
            r[k, 0] = y[y.size - a]
        elif op == DENSITY:
            own = y[a * count : (a + 1) * count]
            for j in range(count):
                r[k, j] = own[j]
            r[k, 0] = own[0] / shift if shift > 0 else own[1]
        elif op == COEFFICIENT:
            bend = shift * stay / 2
            for j in range(cells - 1):
                r[k, j + 1] = (
                    stay * means[a, j] + shift * means[a, j + 1] + bend * (rises[a, j] - rises[a, j + 1])
                )
            r[k, 0] = means[a, 0] - rises[a, 0] * stay / 2
            r[k, cells] = means[a, cells - 1] + rises[a, cells - 1] * shift / 2
        elif op == SUM:
            total = 0.0
            for j in range(cells - 1):
                total += r[a, j + 1]
            r[k, 0] = tape.width * (total + shift * r[a, 0] + stay * r[a, cells])
        elif op == MIX:
            _mix(tape.factors, tape.ranks[b], r[a], r[k], shift, tape.width)
        elif op <= LINEAR_TABLE:
            for j in range(count):
                r[k, j] = _look_up(tape.tables, b, c, r[a, j], op == LINEAR_TABLE)
        else:
            for j in range(count):
                r[k, j] = _function(op, r[a, j], r[b, j], r[c, j])


@compiled
def _mix(
    factors: np.ndarray, rank: np.ndarray, x: np.ndarray, out: np.ndarray, shift: float, width: float
) -> None:
    cells, stay = x.size - 1, 1.0 - shift
    out[:] = 0.0
    for row in range(rank[0], rank[1]):
        if rank[2]:
            weight = shift * x[row - rank[0]] + stay * x[row - rank[0] + 1]
        else:
            weight = 0.0
            for j in range(cells):
                weight += factors[1, row, j] * (shift * x[j] + stay * x[j + 1])
        for j in range(cells):
            out[j] += width * weight * factors[0, row, j]
    out[cells] = out[cells - 1]
    for j in range(cells - 1, 0, -1):
        out[j] = stay * out[j - 1] + shift * out[j]


@compiled
def _look_up(tables: np.ndarray, first: int, last: int, x: float, linear: bool) -> float:
    if x <= tables[0, first] or x >= tables[0, last]:
        return tables[1, first if x <= tables[0, first] else last]
    while last - first > 1:
        middle = (first + last) // 2
        if tables[0, middle] <= x:
            first = middle
        else:
            last = middle
    share = (x - tables[0, first]) / (tables[0, last] - tables[0, first]) if linear else 0.0
    return tables[1, first] + share * (tables[1, last] - tables[1, first])


@compiled
def _function(op: int, a: float, b: float, c: float) -> float:
    if op == SELECT:
        return b if a != 0 else c
    if op <= EQUAL:
        return 1.0 if (a < b if op == LESS else a <= b if op == LESS_EQUAL else a == b) else 0.0
    if op <= MAX:
        return a if (a <= b if op == MIN else a >= b) or a != a else b
    if op <= FACTORIAL:
        return abs(a) if op == ABS else np.floor(a) if op == FLOOR else math.gamma(a + 1.0)
    if op <= LOG:
        return (
            a**b if op == POW else math.sqrt(a) if op == SQRT else math.exp(a) if op == EXP else math.log(a)
        )
    if op <= TAN:
        return math.sin(a) if op == SIN else math.cos(a) if op == COS else math.tan(a)
    if op <= ATAN:
        return math.asin(a) if op == ASIN else math.acos(a) if op == ACOS else math.atan(a)
    if op <= TANH:
        return math.sinh(a) if op == SINH else math.cosh(a) if op == COSH else math.tanh(a)
    return math.asinh(a) if op == ASINH else math.acosh(a) if op == ACOSH else math.atanh(a)
