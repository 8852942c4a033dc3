"""What is legal in a scenario, but almost surely not meant."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from hivsim.config.data.timescale import short_unit
from hivsim.config.syntax import parse
from hivsim.config.text import Text
from hivsim.errors import ComputationError, InputError, warning_at
from hivsim.model.model import Model, Quantity
from hivsim.model.pulses import pulses, rates_as_written
from hivsim.model.scenario import Problem, Scenario
from hivsim.model.slips import slips
from hivsim.model.table_checks import table_warnings
from hivsim.pipeline.sources import is_from_sbml, is_imported
from hivsim.solve.conditions import Reach, settled_conditions
from hivsim.solve.simulate import simulate
from hivsim.solve.timetable import event_warnings

POINTS_IN_A_RANGE = 9  # at which a condition is tried

Variant = tuple[Model, Problem]
"""An intervention: its model as written, and its problem."""


def scenario_warnings(scenario: Scenario, interventions: Mapping[Text, Variant]) -> list[str]:
    """The warnings about a scenario and its interventions, each once."""
    model, reach = scenario.written, _reach(scenario, interventions)
    written = [*rates_as_written(model), *model.definitions.values(), *model.parameters.values()]
    found = list(_of_a_run(model, scenario.problem, [*written, *model.outputs.values()], reach))
    for name, (changed, problem) in interventions.items():
        own = [changed.parameters[key] for key in scenario.spec.interventions[name].parameters]
        found += _of_a_run(changed, problem, own, reach)
    for figure in scenario.spec.figures.values():
        for text in (*figure.y, *(entry.value for entry in figure.parameters.values() if entry.value)):
            with contextlib.suppress(InputError):  # the figure's step refuses it
                parse(text)
    doubts = [warning_at(text.where, doubt) for text in doubted(scenario.document) for doubt in text.doubts]
    if unit := short_unit(model.time_unit):
        note = f"a date here is a decimal year, but this model counts {unit}s. Write the number of {unit}s"
        doubts += [warning_at(text.where, note) for text in _texts(scenario.document) if text.has_date]
    return list(dict.fromkeys([*doubts, *found]))


def trial_warnings(problem: Problem) -> tuple[str, ...]:
    """What only a run can tell about the conditions of events. With no such event, nothing is run."""
    if all(event.when is None for event in problem.events):
        return ()
    try:
        return simulate(problem).warnings
    except ComputationError as error:
        return (warning_at(error.where, f"a run fails: {error.cause}"),)


def doubted(node: Any) -> Iterator[Text]:
    """The texts in a document whose reading was kept in doubt. Those made from SBML were not typed."""
    return (text for text in _texts(node) if text.doubts and not is_from_sbml(text.where))


def _texts(node: Any) -> Iterator[Text]:
    if isinstance(node, Text):
        yield node
    elif isinstance(node, Mapping | list):
        for item in (*node, *node.values()) if isinstance(node, Mapping) else node:
            yield from _texts(item)


def refuse_pulses(model: Model, start: float, document: Mapping[str, Any]) -> None:
    """Refuses a rate that tests for an exact time. One from SBML, or stored with results, only gets a warning."""
    for error, is_mistake in pulses(model, start):
        if is_mistake and not (document.get("versions") or is_imported(error.where)):
            raise error


def _of_a_run(model: Model, problem: Problem, written: list[Quantity], reach: Reach) -> Iterator[str]:
    yield from (note for parameter in model.parameters.values() for note in parameter.notes)
    yield from model.age.max.notes if model.age else ()
    yield from table_warnings(problem)
    yield from event_warnings(problem)
    for error, _ in pulses(model, problem.start):
        yield warning_at(error.where, f"{error.cause}. Compare with < or >, or write an event.")
    if not any(is_from_sbml(state.where) for state in model.equations.values()):
        yield from slips(model)
    if model is problem.model:  # else the events are those of age groups
        written = written + [
            Quantity(n, x, event.where) for event in problem.events for n, x in event.changes
        ]
    # A table's own conditions are judged as a table.
    typed = [quantity for quantity in written if not (is_from_sbml(quantity.where) or quantity.coverage)]
    yield from settled_conditions(model, typed, reach)


def _reach(scenario: Scenario, interventions: Mapping[Text, Variant]) -> Reach:
    """The times and the values that any section of the scenario runs."""
    spec, model = scenario.spec, scenario.written
    values: dict[str, list[float]] = defaultdict(list)
    open_names: set[str] = {name for event in scenario.event_specs for name in event.set}
    for name, numbers in _listed_values(scenario):
        values[name] += numbers
    for name, (changed, _) in interventions.items():
        intervention = spec.interventions[name]
        open_names |= {key for event in intervention.events for key in event.set}
        for key in intervention.parameters:
            if key in changed.free:
                values[key].append(float(changed.parameters[key].expression))
            else:
                open_names.add(key)
    for figure in spec.figures.values():
        open_names |= {figure.x, figure.by or figure.x, *figure.parameters}
    spans = [spec.time, *(figure.time for figure in spec.figures.values() if figure.time)]
    open_names |= values.keys() - set(model.free)
    start, end = min(span.start for span in spans), max(span.end for span in spans)
    return Reach(start, end, values, frozenset(open_names & model.parameters.keys()))


def _listed_values(scenario: Scenario) -> Iterator[tuple[str, Iterable[float]]]:
    spec, model = scenario.spec, scenario.written
    for name, listed in (*spec.sweep.items(), *spec.grid.items()):
        numbers = sorted(listed.numbers())
        yield name, (*numbers[:: len(numbers) // POINTS_IN_A_RANGE or 1], numbers[-1])
    for table in spec.tables.values():
        yield from ((name, [value]) for row in table.rows for name, value in row.set.items())
    ranges = [(name, e.low, e.high) for name, e in spec.fit.estimate.items()] if spec.fit else []
    if curve := spec.continuation:
        ranges.append((curve.parameter, curve.start, curve.stop))
    if study := spec.sensitivity:
        ranges += [(name, span.start, span.stop) for name, span in study.ranges.items()]
        for key in set[str](study.parameters or (() if study.ranges else model.free)) & set(model.free):
            value = float(model.parameters[key].expression)
            yield key, (value * (1 - study.spread), value * (1 + study.spread))
    yield from ((name, np.linspace(low, high, POINTS_IN_A_RANGE).tolist()) for name, low, high in ranges)
