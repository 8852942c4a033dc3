"""A PDE model, its events and the columns asked for, as operations on cohorts."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from hivsim.compiler.graph import Graph, Program
from hivsim.compiler.jumps import Jumps
from hivsim.compiler.profiles import Profiles
from hivsim.compiler.tape import OPERATIONS
from hivsim.dynamics.age.coefficients import NEAR, Coefficients, has_pole
from hivsim.dynamics.age.lowering import Lowering
from hivsim.dynamics.events.triggers import Triggers
from hivsim.language.arithmetic import substitute
from hivsim.language.expressions import T
from hivsim.language.functions import AgeIntegral, Cumulative, Mix
from hivsim.model.age import column
from hivsim.model.events import Event
from hivsim.model.model import Model, Quantity


class CohortSystem:
    """The plain variables are the plain states, the accumulators of cumulative(), and each density's losses.

    `observed` are the columns, then the `ingredients` (states, integrals, accumulators) whose error is estimated,
    and last the left side minus the right of each comparison in `triggers`. The events are plain ones.
    """

    def __init__(self, model: Model, events: tuple[Event, ...], names: tuple[str, ...]) -> None:
        assert model.age
        self.model, self.names = model, names
        self.plain = [name for name in model.states if name not in model.densities]
        written = [output.expression for output in model.outputs.values()]
        written += [part for event in events for part in event.expressions]
        totals = sorted(sp.Tuple(*written).atoms(Cumulative), key=sp.default_sort_key)
        accumulators = {total: sp.Dummy("cumulative") for total in totals}
        known = accumulators | {model.expand(total): symbol for total, symbol in accumulators.items()}
        self.triggers = Triggers(model, events)
        lowering = Lowering(model)

        def lower(expression: sp.Expr) -> sp.Expr:
            return lowering(model.expand(substitute(expression, known)))

        self.rate_sources = [model.equations[name] for name in model.densities]
        self.rate_sources += [*model.age.boundaries.values(), *(model.equations[name] for name in self.plain)]
        rates = [lower(source.expression) for source in self.rate_sources]
        rates += [lower(total.args[0]) for total in accumulators]
        self.rate_sources += [
            next((o for o in model.outputs.values() if o.expression.has(c)), Quantity("a running total", c))
            for c in accumulators
        ]
        rates += [lowering(AgeIntegral(_losses(model, name), model.age.variable)) for name in model.densities]
        diagnostics = set(rates[-len(model.densities) :])
        columns = [lower(column(model, name)) for name in names]
        integrals = [s for s, o in lowering.operators.items() if o.kernel is None and s not in diagnostics]
        ingredients = [*columns[: len(model.states)], *integrals, *accumulators.values()]
        timed = [*rates, *map(lower, self.triggers.in_time)]
        timed += [operator.integrand for operator in lowering.operators.values()]
        self.jumps = Jumps([e for e in timed if e.has(T)], [*lowering.constants, *lowering.derived.values()])
        formulas = {group: list(map(lower, group)) for group in self.triggers.formulas}
        gaps = [lower(a - b) for a, b in zip(self.triggers.left, self.triggers.right, strict=True)]
        self.coefficients = Coefficients(lowering)
        per_head = [lowering.static_part(-rates[k].diff(sp.Symbol(x))) for k, x in enumerate(model.densities)]
        self._death_rates = Profiles(model.age.variable, lowering.constants, per_head)

        losses = [sp.Dummy() for _ in model.densities]
        self.variables = [*map(sp.Symbol, self.plain), *accumulators.values(), *losses]
        graph = _CohortGraph(lowering, self.variables)
        self.main = Assembly(graph, [*rates, *columns, *ingredients, *gaps], len(model.densities))
        self.rates, self.observed = np.split(self.main.results, [len(rates)])
        self.for_events = {group: Assembly(graph, parts, len(parts)) for group, parts in formulas.items()}

    def pole_strength(self, parameters: Sequence[float], end: float) -> float:
        """The least c among the densities whose death rate ends like c/(end - a); 0 if there are none."""
        rates = self._death_rates(parameters, end, end * (1 - NEAR))
        return float(min(rates[has_pole(self._death_rates, parameters, end, end)], default=0.0) * end * NEAR)


def _losses(model: Model, name: str) -> sp.Expr:
    """What leaves a density at each age: the part of its equation that stops when it is empty there."""
    rate, own = model.rates[list(model.states).index(name)], sp.Symbol(name)
    kept = {integral: integral for integral in rate.atoms(AgeIntegral, Mix)}
    try:
        return substitute(rate, {own: sp.S.Zero, **kept}) - rate
    except ArithmeticError:
        return -rate


class _CohortGraph(Graph):
    """A graph in which the symbol of an operator is a step. `sources` says where each input comes from."""

    def __init__(self, lowering: Lowering, variables: Sequence[sp.Symbol]) -> None:
        groups: dict[str, Sequence[sp.Symbol]] = {
            "time": [T],
            "plain": variables,
            "density": [sp.Symbol(name) for name in lowering.model.densities],
            "coefficient": list(lowering.coefficients.values()),
            "given": [*lowering.constants, *lowering.derived.values()],
        }
        super().__init__([symbol for group in groups.values() for symbol in group])
        self._operators = lowering.operators
        self.sources = [
            (kind, len(group) - k if kind == "plain" else k)
            for kind, group in groups.items()
            for k in range(len(group))
        ]

    def add(self, expression: sp.Expr) -> int:
        if expression not in self._operators:
            return super().add(expression)
        integrand, kernel = self._operators[expression]
        return self.node("sum" if kernel is None else "mix", self.add(integrand), data=kernel)


class Assembly:
    """Lowered expressions as the `code` of a tape. The first `spread` results have a value for each cohort."""

    def __init__(self, graph: _CohortGraph, expressions: Sequence[sp.Expr], spread: int) -> None:
        self._rows: list[tuple[int, int, int, int, bool]] = []
        self._filled: dict[int, int] = {}
        self._numbers: dict[int, float] = {}
        self._given: dict[int, int] = {}
        self._tables: list[tuple[float, float]] = []
        program = graph.program([graph.add(expression) for expression in expressions])
        self.results = np.array(self._assemble(program, graph.sources, spread), np.int64)
        self.code = np.array(self._rows, np.int64)
        self.tables = np.array(self._tables).reshape(-1, 2).T.copy()

    def registers(self, constants: Sequence[float], cells: int) -> np.ndarray:
        """Room for the results, with the numbers and the constants in place."""
        registers = np.zeros((len(self.code), cells + 1))
        for row, value in (self._numbers | {row: constants[k] for row, k in self._given.items()}).items():
            registers[row, 0] = value
        return registers

    def _assemble(self, program: Program, sources: list[tuple[str, int]], spread: int) -> list[int]:
        rows: list[int] = []
        for position, (op, positions, data) in enumerate(program.steps):
            args = [rows[arg] for arg in positions]
            by_cohort = [self._rows[arg][4] for arg in args]
            if op == "const":
                self._numbers[row := self._emit("given", [0], False)] = data
            elif op == "input":
                kind, place = sources[data]
                row = self._emit(kind, [place], kind in ("density", "coefficient"))
                self._given |= {row: place} if kind == "given" else {}
            elif op in ("sum", "mix"):
                row = self._emit(op, [self._spread(args[0]), data or 0], op == "mix")
            elif op.endswith("_table"):
                span = [len(self._tables), len(self._tables) + len(data[0]) - 1]
                self._tables += zip(*data, strict=True)
                row = self._emit(op, [*args, *span], by_cohort[0])
            elif op == "mul" and by_cohort[0] != by_cohort[1]:
                row = self._emit("scale", args if by_cohort[0] else args[::-1], True)
            elif any(by_cohort):
                row = self._emit(op, [self._spread(arg) for arg in args], True)
            else:
                row = self._emit(op, args, False)
            rows.append(row)
            if position in program.outputs[:spread]:
                self._spread(row)
        results = [rows[node] for node in program.outputs]
        return [*map(self._spread, results[:spread]), *results[spread:]]

    def _emit(self, op: str, operands: list[int], by_cohort: bool) -> int:
        a, b, c = (*operands, operands[0], operands[0])[:3]
        self._rows.append((OPERATIONS.index(op), a, b, c, by_cohort))
        return len(self._rows) - 1

    def _spread(self, row: int) -> int:
        if not self._rows[row][4] and row not in self._filled:
            self._filled[row] = self._emit("fill", [row], True)
        return self._filled.get(row, row)
