"""The flow diagram of a model: a box for each state and a labelled arrow for each flow."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp
from markupsafe import Markup

from hivsim.language.printing import name_to_latex, to_latex, to_text
from hivsim.model.model import Model
from hivsim.report import tex_layout
from hivsim.report.html import layers
from hivsim.report.html.layers import Slot
from hivsim.report.html.mathml import typeset, typeset_wrapping

MAX_STATES, MAX_WAYPOINTS = 120, 2500  # past either, a diagram cannot be read
MAX_LABEL_EM = 11.0  # a wider rate gets a number, and is written under the diagram
PAGE_WIDTH = 1000  # pixels; a diagram that is wider from left to right is tried from top to bottom
FONT, BOX, STUB, MARGIN = 15.0, 40.0, 26.0, 6.0  # pixels: type, least box side, an arrow to or from outside

Ends = tuple[str | None, str | None]


class Label(NamedTuple):
    """Typeset mathematics, its tooltip, its size and its top left corner. `kind` is state, infected or rate."""

    kind: str
    math: Markup
    hint: str
    width: float
    height: float
    x: float = 0.0
    y: float = 0.0


def flow_diagram(model: Model) -> Diagram | None:
    """The diagram, or None for a model that has no flows or too many to draw."""
    totals: dict[Ends, sp.Expr] = {}
    for flow in model.flows:
        totals[flow.source, flow.target] = totals.get((flow.source, flow.target), 0) + flow.rate
    linked = set(itertools.chain(*totals))
    states = [name for name in model.states if name in linked]
    if not 0 < len(states) <= MAX_STATES:
        return None
    edges = [(states.index(source), states.index(target)) for source, target in totals if source and target]
    rank = layers.ranks(len(states), edges)
    if sum(2 * abs(rank[source] - rank[target]) for source, target in edges) > MAX_WAYPOINTS:
        return None
    legend: list[Markup] = []
    rates = {ends: _rate_label(rate, model, legend) for ends, rate in totals.items()}
    boxes = {name: _box(model, name) for name in states}
    diagram = Diagram(boxes, rates, edges, rank, horizontal=True)
    if diagram.width > PAGE_WIDTH:
        diagram = min(diagram, Diagram(boxes, rates, edges, rank, horizontal=False), key=lambda d: d.width)
    diagram.legend, diagram.omitted = legend, [name for name in model.states if name not in linked]
    return diagram


def _box(model: Model, name: str) -> Label:
    latex, kind = name_to_latex(name), "infected" if name in model.infected else "state"
    width = max(BOX, 1.15 * FONT * tex_layout.width(latex) + 3 * MARGIN)
    return Label(kind, typeset(latex, name), model.states[name].description or name, width, BOX)


def _rate_label(rate: sp.Expr, model: Model, legend: list[Markup]) -> Label:
    latex, text = to_latex(rate, model.states), to_text(rate)
    if tex_layout.width(latex) > MAX_LABEL_EM or latex.count(r"\frac") > 1:
        legend.append(typeset_wrapping(latex, text))
        latex = f"({len(legend)})"
    lines = 2.7 if r"\frac" in latex or r"\int" in latex else 1.5
    math = typeset(rf"\displaystyle {latex}", text)
    return Label("rate", math, text, FONT * tex_layout.width(latex) + MARGIN, FONT * lines)


class Diagram:
    """Labels, and arrows as SVG paths, in one direction. Flows from and to the outside run across it, at each box."""

    legend: list[Markup]  # the numbered rates
    omitted: list[str]  # the states without flows

    def __init__(
        self,
        boxes: Mapping[str, Label],
        rates: Mapping[Ends, Label],
        edges: Sequence[layers.Edge],
        rank: Sequence[int],
        horizontal: bool,
    ) -> None:
        self.horizontal = horizontal
        self.labels: list[Label] = []
        self.arrows: list[str] = []
        outside = {name: (rates.get((None, name)), rates.get((name, None))) for name in boxes}
        nodes = [self._slot(box, *outside[name]) for name, box in boxes.items()]
        inner = [label for ends, label in rates.items() if None not in ends]
        label_slots = [self._slot(label) for label in inner]
        routes = layers.place(nodes, rank, edges, label_slots)
        self.boxes = dict(zip(nodes, boxes.values(), strict=True))
        for node, (name, box) in zip(nodes, boxes.items(), strict=True):
            self._put(box, node.along, node.across)
            for label, side in zip(outside[name], (-1, 1), strict=True):
                if label:
                    self._stub(node, label, side)
        for label, slot, route in zip(inner, label_slots, routes, strict=True):
            self._put(label, slot.along, slot.across)
            self._arrow(route)
        slots = [*nodes, *itertools.chain(*routes)]
        far = max(s.along + s.length / 2 for s in slots), max(s.across + s.after for s in slots)
        self.width, self.height = (size + MARGIN for size in self._point(*far))

    def _size(self, label: Label) -> tuple[float, float]:
        """Along and across."""
        return (label.width, label.height) if self.horizontal else (label.height, label.width)

    def _point(self, along: float, across: float) -> tuple[float, float]:
        x, y = (along, across) if self.horizontal else (across, along)
        return x + MARGIN, y + MARGIN

    def _pair(self, along: float, across: float) -> str:
        return "{:.1f},{:.1f}".format(*self._point(along, across))

    def _slot(self, label: Label, inflow: Label | None = None, outflow: Label | None = None) -> Slot:
        length = max(self._size(each)[0] for each in (label, inflow, outflow) if each)
        before, after = (STUB + self._size(each)[1] if each else 0.0 for each in (inflow, outflow))
        half = self._size(label)[1] / 2
        return Slot(length, half + before, half + after)

    def _put(self, label: Label, along: float, across: float) -> None:
        x, y = self._point(along, across)
        self.labels.append(label._replace(x=x - label.width / 2, y=y - label.height / 2))

    def _stub(self, node: Slot, label: Label, side: int) -> None:
        near = node.across + side * self._size(self.boxes[node])[1] / 2
        start, end = sorted((near, near + side * STUB))
        self.arrows.append(f"M{self._pair(node.along, start)} L{self._pair(node.along, end)}")
        self._put(label, node.along, near + side * (STUB + self._size(label)[1] / 2))

    def _port(self, node: Slot, neighbour: Slot) -> tuple[float, float]:
        """Where an edge meets a box: those on one side are spread out in the order of their routes."""
        length, breadth = self._size(self.boxes[node])
        side = 1 if neighbour.along > node.along else -1
        others = sorted(node.later if side > 0 else node.earlier, key=lambda slot: slot.across)
        share = (others.index(neighbour) + 0.5) / len(others) - 0.5
        return node.along + side * length / 2, node.across + 0.9 * share * breadth

    def _arrow(self, route: Sequence[Slot]) -> None:
        """Straight through each layer, and curved between them."""
        start, end = self._port(route[0], route[1]), self._port(route[-1], route[-2])
        side = 1 if end[0] > start[0] else -1
        acrosses = [start[1], *(slot.across for slot in route[1:-1]), end[1]]
        path = [f"M{self._pair(*start)}"]
        for (first, a), (second, b) in itertools.pairwise(zip(route, acrosses, strict=True)):
            leave, enter = first.along + side * first.length / 2, second.along - side * second.length / 2
            # The last curve ends early, so that the arrowhead lies on a straight piece.
            enter -= side * (MARGIN if second is route[-1] else 0)
            turn = (leave + enter) / 2
            path.append(f"L{self._pair(leave, a)} C{self._pair(turn, a)} {self._pair(turn, b)}")
            path.append(self._pair(enter, b))
        self.arrows.append(" ".join([*path, f"L{self._pair(*end)}"]))
