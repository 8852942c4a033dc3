"""Everything that one run found, and its summary."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hivsim import __version__
from hivsim.analyses.registry import AnalysisResults
from hivsim.dynamics.trajectory import Trajectory
from hivsim.report.parts import Part


@dataclass(frozen=True, eq=False)
class Results(AnalysisResults):
    """One field for each analysis, None where it did not run. After a fit, `scenario` holds the fitted values."""

    parts: tuple[Part, ...] = ()
    files: tuple[Path, ...] = ()
    file_warnings: tuple[str, ...] = ()
    others: Mapping[str, Any] = field(default_factory=dict)

    @property
    def trajectory(self) -> Trajectory | None:
        return self.simulate

    @property
    def R0(self) -> float | None:
        """The basic reproduction number; where it is None, `r0.note` says why."""
        return self.r0.value if self.r0 else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each once: a figure or a sweep does not repeat, under its own name, what the main run warns of."""
        given = dict.fromkeys([*self.scenario.warnings, *(w for part in self.parts for w in part.warnings)])
        repeats = tuple(f": {warning}" for warning in given)
        return tuple(warning for warning in given if not warning.endswith(repeats))

    @property
    def summary(self) -> dict[str, Any]:
        """The headline results, as in summary.json: plain JSON values, and null for what is undefined."""
        summary = {"scenario": self.scenario.name, "model": self.scenario.model.name, "hivsim": __version__}
        for part in self.parts:
            summary |= part.summary
        return _plain({**summary, "warnings": self.warnings})


def to_json(summary: Mapping[str, Any], ascii_only: bool = False) -> str:
    return json.dumps(summary, indent=2, ensure_ascii=ascii_only, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, str) else value
