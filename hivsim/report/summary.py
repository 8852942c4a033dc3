"""summary.json."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hivsim import __version__
from hivsim.model.scenario import Scenario
from hivsim.report.parts import Part


def summarise(scenario: Scenario, parts: Iterable[Part], warnings: Iterable[str]) -> dict[str, Any]:
    """The headline results as plain JSON values; what is undefined is null."""
    summary = {"scenario": scenario.name, "model": scenario.model.name, "hivsim": __version__}
    for part in parts:
        summary |= part.summary
    return _plain({**summary, "warnings": list(warnings)})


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
