"""What is legal in a scenario, but almost surely not meant."""

from collections.abc import Iterator, Mapping
from typing import Any

from hivsim.analyses.analysis import Runs
from hivsim.data.timescale import short_unit
from hivsim.dynamics.simulate import simulate
from hivsim.dynamics.timetable import event_warnings
from hivsim.errors import ComputationError, warning_at
from hivsim.formats.sbml.provenance import is_from_sbml
from hivsim.language.text import Text
from hivsim.model.lint.constant_conditions import RunRanges, settled_conditions
from hivsim.model.lint.likely_mistakes import slips
from hivsim.model.lint.pulses import pulses, rates_as_written
from hivsim.model.lint.tables import table_warnings
from hivsim.model.model import Quantity
from hivsim.model.scenario import Problem, Scenario


def scenario_warnings(scenario: Scenario, runs: Runs) -> list[str]:
    """The warnings about a scenario and its variants, each once."""
    model, start, end = scenario.written, min(t.start for t in runs.times), max(t.end for t in runs.times)
    open_names = runs.open | (runs.values.keys() - set(model.free))
    reach = RunRanges(start, end, runs.values, frozenset(open_names & model.parameters.keys()))
    written = [*rates_as_written(model), *model.definitions.values(), *model.parameters.values()]
    found = list(_of_a_run(scenario.problem, [*written, *model.outputs.values()], reach))
    for problem, names in runs.variants:
        found += _of_a_run(problem, [problem.written.parameters[name] for name in names], reach)
    warnings = [
        warning_at(text.where, warning)
        for text in with_warnings(scenario.document)
        for warning in text.warnings
    ]
    if unit := short_unit(model.time_unit):
        note = f"a date here is a decimal year, but this model counts {unit}s. Write the number of {unit}s"
        warnings += [warning_at(text.where, note) for text in _texts(scenario.document) if text.has_date]
    return list(dict.fromkeys([*warnings, *found]))


def trial_warnings(problem: Problem) -> tuple[str, ...]:
    """What only a run can tell about the conditions of events. With no such event, nothing is run."""
    if all(event.when is None for event in problem.events):
        return ()
    try:
        return simulate(problem).warnings
    except ComputationError as error:
        return (warning_at(error.where, f"a run fails: {error.cause}"),)


def with_warnings(node: Any) -> Iterator[Text]:
    """The texts in a document whose reading was kept in doubt. Those made from SBML were not typed."""
    return (text for text in _texts(node) if text.warnings and not is_from_sbml(text.where))


def _texts(node: Any) -> Iterator[Text]:
    if isinstance(node, Text):
        yield node
    elif isinstance(node, Mapping | list):
        for item in (*node, *node.values()) if isinstance(node, Mapping) else node:
            yield from _texts(item)


def _of_a_run(problem: Problem, written: list[Quantity], reach: RunRanges) -> Iterator[str]:
    model = problem.written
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
