"""Write an HIV/AIDS model once in YAML; get its simulation, R0, equilibria and stability."""

import importlib
from typing import TYPE_CHECKING, Any

from hivsim.errors import ComputationError, HivsimError, InputError

if TYPE_CHECKING:
    from hivsim.model.scenario import Scenario
    from hivsim.pipeline.ensemble import ensemble
    from hivsim.pipeline.load import load
    from hivsim.pipeline.results import Results
    from hivsim.pipeline.run import run

__version__ = "0.1.0"
__all__ = ["ComputationError", "HivsimError", "InputError", "Results", "Scenario", "ensemble", "load", "run"]

# Imported on first use, so that `hivsim --help` does not wait for SymPy.
_HOMES = {
    "Scenario": "model.scenario",
    "Results": "pipeline.results",
    "ensemble": "pipeline.ensemble",
    "load": "pipeline.load",
    "run": "pipeline.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hivsim' has no attribute '{name}'")
    from hivsim.parallel.locking import entry_point, locked

    with locked():  # threads that import packages with cycles at once can see them half made
        found = getattr(importlib.import_module(f"hivsim.{_HOMES[name]}"), name)
    if not isinstance(found, type):
        found = entry_point(found)
        found.__module__ = __name__  # where pickle looks for it
    return globals().setdefault(name, found)
