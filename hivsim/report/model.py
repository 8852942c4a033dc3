"""The model itself: its equations, parameters and initial state."""

import dataclasses
import itertools
import math
from collections.abc import Collection, Sequence

import sympy as sp

from hivsim.language.functions import LinearTable, StepTable
from hivsim.language.printing import condition_text, to_text
from hivsim.model.events import Event
from hivsim.model.model import Model, Quantity
from hivsim.model.scenario import Problem, Scenario
from hivsim.report.formulas import equation
from hivsim.report.parts import Formula, Part, Table, brief

MAX_VALUE_CHARACTERS = 120
MAX_TIMES = 20
PLAIN_DENOMINATOR = 12  # 2/3 and 1/70 are as people type them; 50/3477 was typed as 1/69.54


def with_definitions(model: Model, equations: Sequence[Formula]) -> list[Formula]:
    """The equations of the states, then the definitions and outputs."""
    named = [q for q in (*model.definitions.values(), *model.outputs.values()) if q.expression != q.symbol]
    return [*equations, *(equation(model, quantity.name, quantity.expression) for quantity in named)]


def render_model(scenario: Scenario, equations: Sequence[Formula]) -> Part:
    model = scenario.model
    tables = [
        _table(scenario, "Parameters", ("parameter", "value"), model.parameters.values()),
        _table(scenario, "States", ("state", "initial"), model.states.values()),
    ]
    lines = [text for text in (model.description, model.source and f"Source: {model.source}") if text]
    events = _describe_events(scenario.problem)
    summary = {"assumed": scenario.spec.assumed}
    title = "Model" if model.name == "model" else f"Model {model.name}"
    return Part(title, lines, events, with_definitions(model, equations), tables, summary=summary)


def _describe_events(problem: Problem) -> list[str]:
    """A sentence for each event; those that differ only in their time share one."""
    lines = []
    for event, same in itertools.groupby(
        problem.events, lambda e: e if e.every is not None else dataclasses.replace(e, at=None, where=None)
    ):
        changes = ", ".join(
            f"{name} becomes {to_text(value)}" + " from then on" * (name in event.varying)
            for name, value in event.changes
        )
        lines.append(f"{_occasion(problem, list(same))}: {changes}.")
    return lines


def _occasion(problem: Problem, events: list[Event]) -> str:
    event = events[0]
    if event.when is not None:
        delay = "" if event.delay is None else f", after a delay of {to_text(event.delay)}"
        return f"{'The first' if event.once else 'Each'} time that {condition_text(event.when)} turns true{delay}"
    if event.every is not None:
        first = f"{problem.start:.8g}" if event.at is None else _time(event.at)
        last = "" if event.last is None else f" to {_time(event.last)}"
        return f"At t = {first} and then every {to_text(event.every)}{last}"
    times = ", ".join(_time(event.at) for event in events[:MAX_TIMES])
    return f"At t = {times}" + ", …" * (len(events) > MAX_TIMES)


def _time(time: sp.Expr) -> str:
    """A date's decimal year would print as a long fraction."""
    return f"{float(time):.8g}" if time.is_Rational and time > 1000 else to_text(time)


def _table(scenario: Scenario, caption: str, heads: Sequence[str], quantities: Collection[Quantity]) -> Table:
    """A column that would be empty is left out."""
    marks: dict[str, Collection[str]] = {
        "density": scenario.model.densities,
        "infected": scenario.model.infected,
        "assumed": scenario.spec.assumed,
    }
    columns = {
        heads[0]: [q.name for q in quantities],
        heads[1]: [_value(q) for q in quantities],
        "range": [
            f"{q.min:g} to {q.max:g}" if q.max < math.inf or -math.inf < q.min != 0 else ""
            for q in quantities
        ],
        "unit": [q.unit for q in quantities],
        "meaning": [q.description for q in quantities],
        "note": [", ".join(mark for mark, names in marks.items() if q.name in names) for q in quantities],
    }
    kept = {head: cells for head, cells in columns.items() if any(cells)}
    return Table("", list(kept), list(zip(*kept.values(), strict=True)), caption, shown=True)


def _value(quantity: Quantity) -> str:
    value = quantity.expression
    if isinstance(value, LinearTable | StepTable):
        rows = ", ".join(f"{float(x):.8g}: {float(y):g}" for x, y in zip(*value.args[1:], strict=True))
        text = f"{'steps' if isinstance(value, StepTable) else 'linear'} by {value.args[0]}: {rows}"
    else:
        text = to_text(value)
        if value.is_Rational and "/" in text and abs(value.p) > 1 and value.q > PLAIN_DENOMINATOR:
            text = brief(float(value))
    return text if len(text) <= MAX_VALUE_CHARACTERS else text[: MAX_VALUE_CHARACTERS - 1] + "…"
