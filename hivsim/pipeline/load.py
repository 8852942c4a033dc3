"""From a file to a checked `Scenario`."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hivsim import library
from hivsim.config.document import Block, from_python
from hivsim.config.fields import validate
from hivsim.config.model_schema import ModelSpec, OutputSpec, ValueSpec
from hivsim.config.run_schema import EventSpec, TimeSpec
from hivsim.config.scenario_schema import ScenarioSpec
from hivsim.config.syntax import parse
from hivsim.config.text import Text, as_typed, where_of
from hivsim.errors import InputError, Location
from hivsim.model.age import check_solver
from hivsim.model.build import build_model, checked, with_changes, with_infection, with_outputs
from hivsim.model.events import build_events
from hivsim.model.measures import read_measure
from hivsim.model.model import Model
from hivsim.model.scenario import Problem, Scenario, output_times
from hivsim.model.unused import unused_names
from hivsim.pipeline.sources import (
    SBML_SUFFIXES,
    as_scenario,
    model_document,
    scenario_document,
    scenario_path,
)
from hivsim.pipeline.warnings import Variant, doubted, refuse_pulses, scenario_warnings
from hivsim.solve.values import check_ranges

MAX_CELLS = 20_000_000  # output times by columns, in one run
MAX_FIXED_STEPS = 2_000_000

Settings = Mapping[str, float | str]
"""Numbers or expressions, by the name of a parameter or state; also `time.end`, `solver.rtol` and the like."""


def load(source: str | Path | Mapping[str, Any], settings: Settings | None = None) -> Scenario:
    """The scenario in a file, under a bundled name or in a mapping; bad input raises `InputError`."""
    if isinstance(source, Mapping):
        scenario = from_document(as_scenario(from_python(source)), "scenario")
    else:
        path = scenario_path(source)
        scenario = from_document(scenario_document(path), path.stem, (path,))
    return with_settings(scenario, settings or {})


def from_document(document: Mapping[str, Any], name: str, inputs: tuple[Path, ...] = ()) -> Scenario:
    """The scenario that a document describes; `name` serves unless it has its own."""
    return _read(document, name, inputs, None)


def _read(document: Mapping[str, Any], name: str, inputs: tuple[Path, ...], old: Scenario | None) -> Scenario:
    inline: Mapping[str, Any] = {}
    try:
        spec = validate(ScenarioSpec, document)
        inline, model_files = model_document(spec.model)
        scenario = _built(spec, _replaced(document, {"model": inline}), name, (*inputs, *model_files))
    except InputError as error:
        # `5-10` is refused for being negative, but the cause is that it was meant as a range.
        for text in doubted([document, inline]):
            if text.where is not None and str(text.where) == str(error.where):
                raise InputError(f"{error.cause}: {text.doubts[0]}", error.where) from None
        raise
    interventions = {}
    for label, change in spec.interventions.items():
        with contextlib.suppress(InputError):  # their step refuses it, if it runs
            interventions[label] = _variant(scenario, change.parameters, change.initial, change.events)
    # A name that a new value leaves unused is no typing slip.
    unused = [warning for warning in scenario.warnings if old is None or warning in old.warnings]
    return dataclasses.replace(scenario, warnings=(*unused, *scenario_warnings(scenario, interventions)))


def _built(spec: ScenarioSpec, document: Block, name: str, files: tuple[Path, ...]) -> Scenario:
    """The scenario, with its unused names as its only warnings."""
    model_spec = validate(ModelSpec, document["model"])
    model = with_changes(build_model(model_spec), spec.parameters, spec.initial)
    model = checked(with_outputs(with_infection(model, spec.infected, spec.new_infections), spec.outputs))
    for assumed in spec.assumed:
        model.adjustable(assumed)
    check_solver(
        model,
        spec.solver,
        grouped=spec.age_groups is not None or any(f.groups for f in spec.figures.values()),
    )
    if spec.averted and not spec.interventions:
        raise InputError(
            "`averted` needs `interventions`", spec.averted[0].where, "Add one, or remove `averted`."
        )
    # A user can do nothing about the names of a bundled model, or those that cancel in an SBML file.
    is_foreign = any(
        path.suffix.lower() in SBML_SUFFIXES or path in library.models().values() for path in files
    )
    unused = () if is_foreign else unused_names(model, document, model_spec.events)
    refuse_pulses(model, spec.time.start, document)
    events = (*model_spec.events, *spec.events)
    problem = _problem(spec, model, events, spec.time)
    for text in spec.measures or ():
        read_measure(problem.model, text)
    return Scenario(
        name=str(spec.name or name),
        spec=spec,
        problem=problem,
        written=model,
        document=document,
        event_specs=events,
        inputs=(*files, *(p.data for p in model.parameters.values() if p.data)),
        warnings=tuple(unused),
    )


def variant(
    scenario: Scenario,
    parameters: Mapping[Text, ValueSpec] | None = None,
    initial: Mapping[Text, Text] | None = None,
    events: Iterable[EventSpec] = (),
    time: TimeSpec | None = None,
    outputs: Mapping[Text, OutputSpec] | None = None,
    age_groups: list[Text] | None = None,
) -> Problem:
    """The scenario's problem with changes as a user writes them; `events` follow the scenario's own."""
    return _variant(scenario, parameters or {}, initial or {}, events, time, outputs, age_groups)[1]


def _variant(
    scenario: Scenario,
    parameters: Mapping[Text, ValueSpec],
    initial: Mapping[Text, Text],
    events: Iterable[EventSpec],
    time: TimeSpec | None = None,
    outputs: Mapping[Text, OutputSpec] | None = None,
    age_groups: list[Text] | None = None,
) -> Variant:
    model = with_outputs(with_changes(scenario.written, parameters, initial), outputs or {})
    spec = scenario.spec.model_copy(update={"age_groups": age_groups}) if age_groups else scenario.spec
    refuse_pulses(model, (time or spec.time).start, scenario.document)
    return model, _problem(spec, model, (*scenario.event_specs, *events), time or spec.time)


def with_settings(scenario: Scenario, settings: Settings) -> Scenario:
    """The scenario as if its file held these values. In `beta: beta/2` the name means the present value."""
    if not settings:
        return scenario
    sections = dict[str, Any]()

    def put(section: str, name: Text, value: Any) -> None:
        sections[section] = _replaced(
            sections.get(section) or scenario.document.get(section) or {}, {name: value}
        )

    for key, value in settings.items():
        text = from_python(value)
        name = key if isinstance(key, Text) else as_typed(key, Location(f"the setting {key}"))
        text = Text(text, where_of(text) or name.where)
        section, _, field = name.partition(".")
        if section in ("time", "solver") and field:
            put(section, Text(field, name.where), text)
        elif scenario.written.adjustable(name).name in scenario.written.states:
            put("initial", name, _building_on(text, name, (scenario.document.get("initial") or {}).get(name)))
        else:
            entry = (scenario.document.get("parameters") or {}).get(name)
            old, kept = (entry.get("value"), _describing(entry)) if isinstance(entry, dict) else (entry, {})
            if entry and old is None and _uses(text, name):
                # The scenario's table becomes the model's, so that it stays a table.
                own = (sections.get("model") or scenario.document["model"])["parameters"]
                moved = _replaced(own, {name: _replaced(entry, {**_describing(own[name]), **entry})})
                put("model", Text("parameters"), moved)
            text = _building_on(text, name, old)
            put("parameters", name, {Text("value"): text, **kept} if kept else text)
    return with_sections(scenario, sections)


def with_sections(scenario: Scenario, sections: Mapping[str, Any]) -> Scenario:
    """The scenario with whole sections replaced."""
    changed = _read(_replaced(scenario.document, sections), scenario.name, (), scenario)
    return dataclasses.replace(changed, inputs=scenario.inputs)


def _uses(text: Text, name: str) -> bool:
    return any((node.kind, node.text) == ("name", name) for node in parse(text).walk())


def _building_on(text: Text, name: str, old: Text | None) -> Text:
    """A setting with the scenario's own value, whose place it takes, written in for the name."""
    if old is None or not _uses(text, name):
        return text
    written = str(text)
    for at in sorted(
        (n.offset for n in parse(text).walk() if (n.kind, n.text) == ("name", name)), reverse=True
    ):
        written = f"{written[:at]}({old}){written[at + len(name) :]}"
    combined = Text(written, text.where)
    combined.doubts = (*text.doubts, *old.doubts)
    return combined


def _describing(entry: Any) -> dict[str, Any]:
    keys = entry if isinstance(entry, dict) else ()
    return {key: entry[key] for key in keys if key in ("min", "max", "unit", "description")}


def _replaced(document: Mapping[str, Any], changes: Mapping[Any, Any]) -> Block:
    block = Block({**document, **changes})
    block.where = getattr(document, "where", None)
    return block


def _problem(spec: ScenarioSpec, model: Model, events: Iterable[EventSpec], time: TimeSpec) -> Problem:
    if spec.age_groups is not None:
        from hivsim.model.age_groups import reduce_to_groups

        model = reduce_to_groups(model, spec.age_groups)
    if time.points * (len(model.states) + len(model.outputs)) > MAX_CELLS:
        cause = f"the output would hold more than the limit of {MAX_CELLS:,} numbers"
        raise InputError(cause, time.where, "Lower `time.points`.")
    if spec.solver.step and (time.end - time.start) / spec.solver.step > MAX_FIXED_STEPS:
        cause = f"this needs more than the limit of {MAX_FIXED_STEPS:,} fixed steps"
        raise InputError(cause, spec.solver.where, "Raise `step`, or use `method: auto`.")
    check_ranges(model, time.start)
    return Problem(model, output_times(time), build_events(model, events), spec.solver, spec.seed)
