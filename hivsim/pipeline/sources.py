"""Where a scenario or a model comes from: a file, a bundled name or a mapping."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hivsim import library
from hivsim.errors import InputError, suggest
from hivsim.formats.sbml.provenance import SBML_SUFFIXES
from hivsim.language.document import Block, from_python, read_document
from hivsim.language.text import Text, where_of
from hivsim.pipeline.schema import model_spec, scenario_spec

_FILE_SUFFIXES = (".yaml", ".yml", ".json", *SBML_SUFFIXES)


def scenario_document(source: str | Path | Mapping[str, Any]) -> tuple[Block, tuple[Path, ...]]:
    """The document that a mapping, a path or a bundled name stands for, and the files read for it.

    A file that exists wins over a bundled name. A model counts as a scenario that asks for the standard analyses.
    """
    files: tuple[Path, ...] = ()
    if not isinstance(source, Mapping):
        files = (_locate(Text(str(source)), {**library.models(), **library.scenarios()}, "scenario"),)
    document = _read(files[0], None) if files else from_python(source)
    if "model" in document or "states" not in document:
        return document, files
    outer = set(scenario_spec().model_fields) - set(model_spec().model_fields) | {"format"}
    model = Block({key: value for key, value in document.items() if key not in outer})
    scenario = Block({Text("model"): model, **{key: document[key] for key in document if key in outer}})
    model.where = scenario.where = document.where
    return scenario, files


def model_document(reference: Any) -> tuple[Mapping[str, Any], tuple[Path, ...]]:
    """The mapping that the value of a `model` key stands for, and the files read for it."""
    if isinstance(reference, Mapping):
        return reference, ()
    if not isinstance(reference, Text):
        remedy = "Give a bundled name, a path, or the model itself with `states`."
        raise InputError("'model' should be a name, a path or a mapping", where_of(reference), remedy)
    path = _locate(reference, library.models(), "model")
    document = _read(path, reference)
    if "model" in document and "states" not in document:
        remedy = "Run that file itself, or move its model into a file of its own."
        raise InputError(f"{path.name} is a scenario, not a model", reference.where, remedy)
    return document, (path,)


def _locate(name: Text, bundled: Mapping[str, Path], kind: str) -> Path:
    path = name.as_path()
    try:
        exists, is_folder = path.exists(), path.is_dir()
    except OSError:
        exists = is_folder = False
    if exists and not is_folder:
        return path
    if name in bundled:
        return bundled[name]
    if is_folder:
        raise InputError(f"{path} is a folder", name.where, f"Name a {kind} file in it.")
    if path.suffix.lower() in _FILE_SUFFIXES or "/" in name:
        nearby = [str(p) for p in path.parent.glob("*") if p.suffix.lower() in _FILE_SUFFIXES]
        remedy = suggest(str(path), sorted(nearby)) if nearby else "Check the path."
        raise InputError(f"there is no file {path}", name.where, remedy)
    local = [p.name for suffix in _FILE_SUFFIXES if (p := Path(f"{path}{suffix}")) in path.parent.glob("*")]
    raise InputError(
        f"'{name}' is neither a file nor a bundled {kind}", name.where, suggest(name, local or bundled)
    )


def _read(path: Path, named_at: Text | None) -> Block:
    if path.suffix.lower() not in SBML_SUFFIXES:
        return read_document(path, where_of(named_at))
    from hivsim.formats.sbml.read import read_sbml

    return read_sbml(path, where_of(named_at))
