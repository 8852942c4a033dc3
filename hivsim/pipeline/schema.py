"""The whole schema of a scenario: the shared keys, with those of each analysis and each kind of equation."""

import functools
import pkgutil
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, create_model
from pydantic.json_schema import GenerateJsonSchema

from hivsim.analyses.analysis import Keys
from hivsim.analyses.registry import ANALYSES
from hivsim.dynamics.registry import KINDS
from hivsim.language.fields import Section
from hivsim.model.scenario_schema import ScenarioSpec
from hivsim.model.schema import ModelSpec


def analysis_keys() -> tuple[type[Keys], ...]:
    return tuple(pkgutil.resolve_name(entry.keys) for entry in ANALYSES.values() if entry.keys)


def standard_analyses() -> tuple[str, ...]:
    """Those that need no keys."""
    return tuple(name for name, entry in ANALYSES.items() if not entry.keys)


def model_spec() -> type[ModelSpec]:
    return _model_spec(tuple(entry.keys for entry in KINDS if entry.keys))


def scenario_spec() -> type[ScenarioSpec]:
    return _scenario_spec(analysis_keys(), standard_analyses(), model_spec())


def __getattr__(name: str) -> type[ScenarioSpec]:
    if name != "WholeScenarioSpec":
        raise AttributeError(name)
    return scenario_spec()  # where pickle looks for it


@functools.cache
def _model_spec(keys: tuple[type[Section], ...]) -> type[ModelSpec]:
    if not keys:
        return ModelSpec
    return create_model("WholeModelSpec", __base__=ModelSpec, __doc__=ModelSpec.__doc__, **_fields(keys))


@functools.cache
def _scenario_spec(keys: tuple[type[Keys], ...], standard: tuple[str, ...], model: Any) -> type[ScenarioSpec]:
    as_given = PlainValidator(lambda value: value, json_schema_input_type=model | str)
    return create_model(
        "WholeScenarioSpec",
        __base__=ScenarioSpec,
        __doc__=ScenarioSpec.__doc__,
        model=(Annotated[Any, as_given], Field(description="A bundled name, a path or a mapping.")),
        analyses=(list[Literal[standard]] | None, None),  # type: ignore[valid-type, arg-type]
        **_fields(keys),
    )


def _fields(sections: Iterable[type[Section]]) -> dict[str, Any]:
    return {
        key: (field.annotation, field) for section in sections for key, field in section.model_fields.items()
    }


class _Generator(GenerateJsonSchema):
    def encode_default(self, dft: Any) -> Any:
        return str(dft) if isinstance(dft, str) else super().encode_default(dft)


def scenario_schema() -> dict[str, Any]:
    """As JSON Schema, for editors."""
    schema = scenario_spec().model_json_schema(schema_generator=_Generator)
    return {"$schema": _Generator.schema_dialect, **schema, "title": "hivsim scenario"}
