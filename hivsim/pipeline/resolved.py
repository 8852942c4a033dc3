"""A scenario as a file that stands alone: running it gives the same tables."""

import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy
import sympy

from hivsim import __version__
from hivsim.language.document import dump_document
from hivsim.language.fields import time_in
from hivsim.language.text import Text
from hivsim.model.scenario import Scenario
from hivsim.model.scenario_schema import FORMAT
from hivsim.pipeline.sources import model_document
from hivsim.report.names import FileNames

DATA_FOLDER = "data"
# Their keys are the user's own names, among which `model` and `data` mean nothing special.
_NAMED = {
    "states",
    "parameters",
    "definitions",
    "equations",
    "outputs",
    "initial",
    "set",
    "sweep",
    "grid",
    "where",
}


class Resolver:
    """Writes scenarios with each model in place, and collects the data files that they name."""

    def __init__(self) -> None:
        self.data: dict[Path, str] = {}
        self._names = FileNames()

    def text(self, scenario: Scenario, without: tuple[str, ...] = ()) -> str:
        spec = scenario.spec
        head = {"format": FORMAT, "name": scenario.name}
        body = {key: value for key, value in scenario.document.items() if key not in (*head, *without)}
        typed = scenario.document.get("time") or {}
        dates = {key: text for key, text in typed.items() if text and time_in(text) is not None}
        defaults = {
            "time": {"start": spec.time.start, "end": spec.time.end, "points": spec.time.points} | dates,
            "solver": spec.solver.model_dump(exclude_none=True),
            "seed": spec.seed,
            "versions": _versions(),
        }
        return dump_document(self._resolved({**head, **body, **defaults}, ""))

    def _resolved(self, node: Any, key: str) -> Any:
        if isinstance(node, list):
            return [self._resolved(item, "") for item in node]
        if isinstance(node, Mapping):
            return {
                name: self._resolved(value, "" if key in _NAMED else name) for name, value in node.items()
            }
        if key == "model" and isinstance(node, Text):
            return self._resolved(model_document(node)[0], key)
        if key == "data" and isinstance(node, Text) and (path := node.as_path()).is_file():
            if path.resolve() not in self.data:
                self.data[path.resolve()] = f"{DATA_FOLDER}/{self._names.claim(path.name)}"
            return self.data[path.resolve()]
        return node


def _versions() -> dict[str, str]:
    import scipy

    libraries = {module.__name__: module.__version__ for module in (numpy, scipy, sympy)}
    return {"hivsim": __version__, "python": platform.python_version(), **libraries}
