"""From a file to a checked `Scenario`."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hivsim import library
from hivsim.analyses.analysis import Runs
from hivsim.dynamics.problem import build_problem, refuse_pulses
from hivsim.dynamics.registry import kind_name
from hivsim.errors import InputError, Location
from hivsim.formats.sbml.provenance import SBML_SUFFIXES
from hivsim.language.document import Block, from_python
from hivsim.language.fields import validate
from hivsim.language.syntax import parse
from hivsim.language.text import Text, as_typed, where_of
from hivsim.model.age import check_solver
from hivsim.model.build import build_model, checked, with_changes, with_infection, with_outputs
from hivsim.model.lint.unused import unused_names
from hivsim.model.measures import read_measure
from hivsim.model.scenario import Scenario
from hivsim.model.scenario_schema import ScenarioSpec
from hivsim.pipeline.schema import analysis_keys, model_spec, scenario_spec
from hivsim.pipeline.sources import model_document, scenario_document
from hivsim.pipeline.warnings import scenario_warnings, with_warnings

Settings = Mapping[str, float | str]
"""Numbers or expressions, by the name of a parameter or state; also `time.end`, `solver.rtol` and the like."""


def load(source: str | Path | Mapping[str, Any], settings: Settings | None = None) -> Scenario:
    """The scenario in a file, under a bundled name or in a mapping; bad input raises `InputError`."""
    document, files = scenario_document(source)
    scenario = from_document(document, files[0].stem if files else "scenario", files)
    return with_settings(scenario, settings or {})


def from_document(
    document: Mapping[str, Any], name: str, inputs: tuple[Path, ...] = (), old: Scenario | None = None
) -> Scenario:
    """The scenario that a document describes; `name` serves unless it has its own. `old` is its earlier form."""
    inline: Mapping[str, Any] = {}
    try:
        spec = validate(scenario_spec(), document)
        inline, model_files = model_document(spec.model)
        scenario = _built(spec, _replaced(document, {"model": inline}), name, (*inputs, *model_files))
    except InputError as error:
        # `5-10` is refused for being negative, but the cause is that it was meant as a range.
        for text in with_warnings([document, inline]):
            if text.where is not None and str(text.where) == str(error.where):
                raise InputError(f"{error.cause}: {text.warnings[0]}", error.where) from None
        raise
    runs = Runs(scenario)
    for keys in analysis_keys():
        keys.of(scenario).add_runs(scenario, runs)
    check_solver(scenario.written, spec.solver, runs.has_age_groups)
    # A name that a new value leaves unused is no typing slip.
    unused = [warning for warning in scenario.warnings if old is None or warning in old.warnings]
    return dataclasses.replace(scenario, warnings=(*unused, *scenario_warnings(scenario, runs)))


def _built(spec: ScenarioSpec, document: Block, name: str, files: tuple[Path, ...]) -> Scenario:
    """The scenario, with its unused names as its only warnings."""
    written = validate(model_spec(), document["model"])
    model = with_changes(build_model(written), spec.parameters, spec.initial)
    model = checked(with_outputs(with_infection(model, spec.infected, spec.new_infections), spec.outputs))
    if model.kind_keys:
        model = dataclasses.replace(model, kind=kind_name(model))
    for assumed in spec.assumed:
        model.adjustable(assumed)
    # A user can do nothing about the names of a bundled model, or those that cancel in an SBML file.
    is_foreign = any(
        path.suffix.lower() in SBML_SUFFIXES or path in library.models().values() for path in files
    )
    unused = () if is_foreign else unused_names(model, document, written.events)
    refuse_pulses(model, spec.time.start, document)
    events = (*written.events, *spec.events)
    problem = build_problem(spec, model, events, spec.time)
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
    changed = from_document(_replaced(scenario.document, sections), scenario.name, (), scenario)
    return dataclasses.replace(changed, inputs=scenario.inputs)


def _uses(text: Text, name: str) -> list[int]:
    """The offsets at which an expression has a name."""
    return [node.offset for node in parse(text).walk() if (node.kind, node.text) == ("name", name)]


def _building_on(text: Text, name: str, old: Text | None) -> Text:
    """A setting with the scenario's own value, whose place it takes, written in for the name."""
    if old is None or not _uses(text, name):
        return text
    written = str(text)
    for at in sorted(_uses(text, name), reverse=True):
        written = f"{written[:at]}({old}){written[at + len(name) :]}"
    combined = Text(written, text.where)
    combined.warnings = (*text.warnings, *old.warnings)
    return combined


def _describing(entry: Any) -> dict[str, Any]:
    keys = entry if isinstance(entry, dict) else ()
    return {key: entry[key] for key in keys if key in ("min", "max", "unit", "description")}


def _replaced(document: Mapping[str, Any], changes: Mapping[Any, Any]) -> Block:
    block = Block({**document, **changes})
    block.where = getattr(document, "where", None)
    return block
