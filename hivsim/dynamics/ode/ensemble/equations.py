"""A model's expressions as generated code: its rates, their derivatives and what is observed."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence

import sympy as sp

from hivsim.compiler.graph import Graph, Step
from hivsim.compiler.llvm.code import Code
from hivsim.compiler.llvm.lanes import Array, Index, Lanes
from hivsim.compiler.llvm.operations import apply
from hivsim.dynamics.ode.system import Dynamics

LONGEST_INLINED = 120  # steps; a longer program is written once and called
_SMOOTH = {"input", "add", "sub", "mul", "div", "neg", "exp", "sin", "cos", "sinh", "cosh", "tanh", "atan"}
_PARTIAL = {"sqrt", "pow", "log"}

Inputs = Callable[[int], Lanes]
"""Gives the input at a position of `[t, *variables, *slopes of the variables]`."""


class Equations:
    """Writes the code for nodes of one graph. What depends on constants alone is computed once a run."""

    def __init__(
        self, code: Code, dynamics: Dynamics, columns: Sequence[str], peaks: Sequence[str], stiff: bool
    ) -> None:
        self.code, self.size = code, len(dynamics.variables)
        n = self.size
        slopes = [sp.Dummy() for _ in range(n)]
        graph = self._graph = Graph([*dynamics.symbols[: 1 + n], *slopes, *dynamics.constants])
        self._first_constant = 1 + 2 * n
        self._nonnegative = [k for k, state in enumerate(dynamics.model.states.values()) if state.min >= 0]

        def observed(name: str) -> int:
            return graph.add(dynamics.expand(dynamics.written(name)))

        self.rate_nodes = [graph.add(rate) for rate in dynamics.derivatives]
        self._groups = {
            "rates": self.rate_nodes,
            "terms": self._term_sizes(),
            "jacobian": graph.jacobian(self.rate_nodes, range(1, 1 + n)) if stiff else [],
            "drift": graph.jacobian(self.rate_nodes, [0]) if stiff else [],
        }
        self.columns = [observed(name) for name in columns]
        watched, in_time = list(map(observed, peaks)), dict(enumerate(map(graph.add, [sp.S.One, *slopes])))
        self.peaks = list(zip(watched, graph.directional(watched, in_time), strict=True))
        gaps = dynamics.gap_nodes(graph)
        self.gaps = list(zip(gaps, graph.directional(gaps, in_time), strict=True))
        self.is_autonomous = all(graph.derivative(node, 0) == graph.zero for node in self.rate_nodes)
        self._varying = self._depending_on(range(self._first_constant))
        on_states = self._depending_on(range(1, 1 + n))
        used = {graph.steps[node].op for node in self._needed(self.rate_nodes) if on_states[node]}
        self.is_rough = not used <= _SMOOTH
        """Whether the rates may jump, kink or end as a state changes."""
        self._is_partial = bool(used & _PARTIAL)
        roots = [
            node
            for nodes in (*self._groups.values(), self.columns, *self.peaks, *self.gaps)
            for node in nodes
        ]
        fixed = [n for n in self._needed(roots) if not self._varying[n] and graph.steps[n].op != "const"]
        self._slots = {node: slot for slot, node in enumerate(fixed)}
        self._fixed = code.array(len(fixed), in_memory=True)

    def begin(self, constants: Array) -> None:
        """Takes in the constants of a group of runs."""
        values = self._evaluate(list(self._slots), lambda k: constants[k - self._first_constant], None)
        for slot, value in enumerate(values):
            self._fixed[slot] = value

    def rates(self, t: Lanes, y: Array, out: Array) -> None:
        self.write("rates", t, y, out)
        if not self._is_partial:
            return
        # A trial step may take a state just below 0, where sqrt(I) or I^0.9 has no value.
        code = self.code
        total = code.variable(0.0)
        for i in code.each(self.size):
            total.value += out[i]
        undefined = ~total.value.is_finite()
        with code.if_any(undefined):
            trial, again = code.array(self.size, in_memory=True), code.array(self.size, in_memory=True)
            for i in code.each(self.size):
                trial[i] = y[i]
            code.call("lifted rates", self._lifted_rates, t, trial, again, self._fixed)
            for i in code.each(self.size):
                out.update(undefined, again[i], i)

    def write(self, group: str, t: Lanes, y: Array, out: Array) -> None:
        """Fills `out` with the rates, terms (the size of those that add up to each rate), jacobian
        (row by row) or drift (the rates' derivative in time).
        """
        nodes = self._groups[group]

        def body(t: Lanes, y: Array, out: Array, fixed: Array) -> None:
            for k, value in enumerate(self._evaluate(nodes, lambda k: y[k - 1] if k else t, fixed)):
                out[k] = value

        if self.code.unrolled and len(self._needed(nodes)) <= LONGEST_INLINED:
            body(t, y, out, self._fixed)
        else:
            self.code.call(group, body, t, y, out, self._fixed)

    def values(self, nodes: Sequence[int], inputs: Inputs, lane: Index | None = None) -> Iterator[Lanes]:
        """With `lane`, the constants are those of that one run."""
        return self._evaluate(nodes, inputs, self._fixed.of_lane(lane))

    def varying_steps(self) -> dict[int, Step]:
        """The steps of the rates that change during a run."""
        return {
            node: self._graph.steps[node] for node in self._needed(self.rate_nodes) if self._varying[node]
        }

    def constant_parts(self) -> dict[int, Lanes]:
        """The values of the other nodes that the rates use."""
        nodes = [node for node in self._needed(self.rate_nodes) if not self._varying[node]]
        return dict(zip(nodes, self.values(nodes, self._fixed.__getitem__), strict=True))

    def _lifted_rates(self, t: Lanes, y: Array, out: Array, fixed: Array) -> None:
        def lifted(k: int) -> Lanes:
            value = y[k - 1] if k else t
            return (value < 0.0).choose(0.0, value) if k - 1 in self._nonnegative else value

        for k, value in enumerate(self._evaluate(self.rate_nodes, lifted, fixed)):
            out[k] = value

    def _evaluate(self, nodes: Sequence[int], inputs: Inputs, fixed: Array | None) -> Iterator[Lanes]:
        """Results come one by one, so that each can be stored before the next needs registers."""
        found: dict[int, Lanes] = {}
        for result in nodes:
            for node in self._needed([result], found, through_fixed=fixed is None):
                step = self._graph.steps[node]
                if fixed and node in self._slots:
                    found[node] = fixed[self._slots[node]]
                elif step.op == "input":
                    found[node] = inputs(step.data)
                else:
                    # Fused rounding can turn an exact 0 into -1e-17, which matters in a root or a condition.
                    fusing, self.code.fusing = self.code.fusing, self.code.fusing and not self.is_rough
                    found[node] = apply(self.code, step, [found[arg] for arg in step.args])
                    self.code.fusing = fusing
            yield found[result]

    def _needed(
        self, nodes: Sequence[int], known: Container[int] = (), through_fixed: bool = False
    ) -> list[int]:
        needed, pending = set[int](), list(nodes)
        while pending:
            node = pending.pop()
            if node not in needed and node not in known:
                needed.add(node)
                pending += self._graph.steps[node].args if through_fixed or self._varying[node] else ()
        return sorted(needed)

    def _depending_on(self, positions: range) -> list[bool]:
        flags: list[bool] = []
        for op, args, data in self._graph.steps:
            flags.append(data in positions if op == "input" else any(flags[arg] for arg in args))
        return flags

    def _term_sizes(self) -> list[int]:
        """Each rate with its differences made sums: rounding errors are in proportion to that."""
        graph, sizes = self._graph, list[int]()
        for node, (op, args, _) in enumerate(list(graph.steps)):
            if op in ("add", "sub", "mul"):
                size = graph.node("mul" if op == "mul" else "add", *(sizes[arg] for arg in args))
            elif op == "div":
                size = graph.node("div", sizes[args[0]], graph.node("abs", args[1]))
            elif op == "select":
                size = graph.node("select", args[0], sizes[args[1]], sizes[args[2]])
            else:
                size = sizes[args[0]] if op == "neg" else graph.node("abs", node)
            sizes.append(size)
        return [sizes[rate] for rate in self.rate_nodes]
