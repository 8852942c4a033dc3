"""Ensembles as whole commands, and on several cores: `python -m benchmarks.ensemble`."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import hivsim
from benchmarks import harness, workloads
from benchmarks.harness import best_time, report
from hivsim.parallel.workers import available_cores

SCALING_RUNS = 100_000
GRID = """model: omar
measures: [{measures}]
grid: {{beta1: {{from: 0.1, to: 2, points: 1000}}, delta1: {{from: 0, to: 1, points: {rows}}}}}
"""
SOBOL = """model: omar
measures: [R0, peak(I), final(I)]
sensitivity: {methods: [sobol], spread: 0.5, samples: 131072}
"""
SWEEP_PROBE = """
import sys, hivsim
hivsim.run({"model": "omar", "sweep": {"beta1": [0.5, 1, 1.5]}}, only="sweep")
assert "llvmlite" not in sys.modules, "a sweep of three values loaded the compiler"
"""


def command(text: str) -> harness.Cost:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.yaml")
        path.write_text(text, encoding="utf-8")
        return harness.hivsim("run", path, "--quiet")


def whole_commands() -> None:
    cases = {
        "grid of 10^6: R0, peak, final": GRID.format(measures="R0, peak(I), final(I)", rows=1000),
        "grid of 10^6: R0, peak, final, equilibrium": GRID.format(
            measures="R0, peak(I), final(I), equilibrium(I)", rows=1000
        ),
        "Sobol, 1.3 × 10^6 runs: R0, peak, final": SOBOL,
    }
    costs = [command(text) for text in cases.values()]
    for label, cost in zip(cases, costs, strict=True):
        report(label, cost.seconds, "s", at_most=15)
        report("  its processor time", cost.cpu_seconds, "s")
        report("  its largest process", cost.megabytes, "MB", at_most=500)
    tenth = command(GRID.format(measures="R0, peak(I), final(I)", rows=100))
    report("grid of 10^6 over grid of 10^5", costs[0].seconds / tenth.seconds, "times", at_most=11)
    report(
        "sweep of three values, with no compiler loaded",
        harness.measure(sys.executable, "-c", SWEEP_PROBE).seconds,
        "s",
    )


def cores() -> None:
    work = workloads.omar()
    values = dict(zip(work.scenario.model.free, work.draw(SCALING_RUNS).T, strict=True))
    first = {name: array[:1] for name, array in values.items()}
    hivsim.ensemble(workloads.omar().scenario, first)  # so that imports are not counted as compiling
    report(
        "compiling the omar model", 1e3 * best_time(lambda: hivsim.ensemble(work.scenario, first), 1), "ms"
    )
    one = best_time(lambda: hivsim.ensemble(work.scenario, values, workers=1), 5)
    report("omar at the default tolerance, one core", 1e6 * one / SCALING_RUNS, "µs")
    if available_cores() > 1:
        two = best_time(lambda: hivsim.ensemble(work.scenario, values, workers=2), 5)
        report("two cores over one", one / two, "times", at_least=1.7)


if __name__ == "__main__":
    whole_commands()
    cores()
