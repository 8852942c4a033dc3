"""From a scenario to its results."""

import dataclasses
import pkgutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.registry import ANALYSES
from hivsim.errors import InputError, suggest
from hivsim.model.scenario import Scenario
from hivsim.model.scenario_schema import ScenarioSpec
from hivsim.parallel.workers import Workers
from hivsim.pipeline import load
from hivsim.pipeline.results import Results
from hivsim.pipeline.schema import standard_analyses
from hivsim.progress import Progress, silent
from hivsim.report.folder import check_writable


def prepare(scenario: Scenario, only: Iterable[str] | None = None) -> dict[str, Analysis]:
    """The analyses, in order. Bad input in any section is refused here, before anything is computed."""
    return {
        name: pkgutil.resolve_name(ANALYSES[name].analysis)(scenario, load)
        for name in _chosen(scenario.spec, only)
    }


def run(
    scenario: Scenario | str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    only: Iterable[str] | None = None,
    figures: bool = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Results:
    """Runs every section of a scenario, or those in `only`. Files are written only if `out` names a folder."""
    scenario = given = scenario if isinstance(scenario, Scenario) else load.load(scenario)
    only = [only] if isinstance(only, str) else None if only is None else list(only)
    analyses, pool = prepare(scenario, only), Workers(workers, scheduler, progress)
    if out is not None:
        check_writable(Path(out))
    found, parts = dict[str, Any](), []
    for name in list(analyses):
        progress(name, 0, 0)
        found[name] = analyses[name].compute(pool)
        if name == "fit":
            scenario = load.with_settings(scenario, found[name].values)
            analyses = prepare(scenario, only)
        parts.append(analyses[name].render(found[name]))
    typed = {
        field.name: found.pop(field.name) for field in dataclasses.fields(Results) if field.name in found
    }
    results = Results(scenario, **typed, parts=tuple(parts), others=found)
    if out is None:
        return results
    from hivsim.pipeline.write import write_results

    return write_results(results, given, Path(out), figures, only is None and figures, progress)


def _chosen(spec: ScenarioSpec, only: Iterable[str] | None) -> list[str]:
    """The analyses that a scenario asks for, or those of them in `only`. A fit is never skipped."""
    standard = standard_analyses() if spec.analyses is None or only is not None else spec.analyses
    available = [
        name for name, entry in ANALYSES.items() if (getattr(spec, name) if entry.keys else name in standard)
    ]
    if only is None:
        return available
    wanted = {"equilibria" if name.lower() == "stability" else name.lower() for name in only}
    for name in sorted(wanted - set(available)):
        if name in ANALYSES:
            raise InputError(f"the scenario has no `{name}` section", spec.where, "Add one, or leave it out.")
        raise InputError(f"there is no analysis '{name}'", None, suggest(name, available))
    return [name for name in available if name in wanted or name == "fit"]
