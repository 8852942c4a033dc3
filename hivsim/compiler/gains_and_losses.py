"""A rate as gains minus losses. Their sum is the scale against which a rate counts as zero."""

from collections.abc import Collection, Sequence

from hivsim.compiler.graph import Graph

Balance = tuple[int, int]

_NEVER_NEGATIVE = {"exp", "sqrt", "cosh", "less", "less_equal", "equal"}


def gains_and_losses(graph: Graph, rates: Sequence[int], signed: Collection[int]) -> list[Balance]:
    """Two non-negative nodes for each rate, given that only the inputs at the `signed` positions can be negative."""
    node, zero = graph.node, graph.zero
    parts: list[Balance] = []

    def split(k: int) -> Balance:
        op, args, data = graph.steps[k]
        (a, b), (c, d) = (parts[args[0]], parts[args[-1]]) if args else ((zero, zero),) * 2
        if op == "const":
            return (k, zero) if data >= 0 else (zero, graph.constant(-data))
        if op == "neg":
            return b, a
        if op == "add":
            return node("add", a, c), node("add", b, d)
        if op == "sub":
            return node("add", a, d), node("add", b, c)
        if op == "mul":
            gain = node("add", node("mul", a, c), node("mul", b, d))
            return gain, node("add", node("mul", a, d), node("mul", b, c))
        if op == "div" and d == zero:
            return zero if a == zero else node("div", a, c), zero if b == zero else node("div", b, c)
        if op == "select":
            gain, loss = parts[args[1]]
            return node("select", args[0], gain, c), node("select", args[0], loss, d)
        if op in ("min", "max"):
            first = node("less_equal", *(args if op == "min" else args[::-1]))
            return node("select", first, a, c), node("select", first, b, d)
        if op == "abs":
            return node("max", a, b), node("min", a, b)
        if op in _NEVER_NEGATIVE or (op == "pow" and b == zero) or (op == "input" and data not in signed):
            return k, zero
        return node("max", k, zero), node("max", node("neg", k), zero)

    for k in range(max(rates, default=-1) + 1):
        parts.append(split(k))
    return [parts[rate] for rate in rates]
