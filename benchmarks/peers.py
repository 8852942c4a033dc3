"""hivsim beside other ensemble solvers, on one core, at matched error: `python -m benchmarks.peers`.

Error is the largest difference from SciPy's LSODA at 1e-13, relative to each state's maximum in that run.
Each of a tool's settings is timed at the loosest tolerance that reaches the target, and the best time
counts. Compiling and loading are left out; allocating the results is not.
"""

from __future__ import annotations

import functools
import importlib.util
import itertools
import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

if hasattr(os, "sched_setaffinity"):  # before any library sizes its pool of threads
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import numpy as np
import sympy as sp
from scipy.integrate import odeint

import hivsim
from benchmarks import workloads
from benchmarks.harness import best_time, report
from benchmarks.workloads import Workload
from hivsim.model.values import initial_state

TARGET_ERROR = 1e-7
RUNGS = 4  # tolerances tried in each decade
TOLERANCES = 10 ** -np.arange(5.5, 13.1, 1 / RUNGS)
ROUNDS = 15  # the tools take turns, so that a slow spell of the machine meets them all
PATIENCE = 60  # seconds of search for one setting's tolerance
ATOL_SHARES = (1.0, 1e-4)  # of rtol times the smallest of the states' maxima; tools with an atol try both
TARGETS = {
    ("omar", "libRoadRunner"): 80,
    ("omar", "diffrax"): 25,
    ("omar", "heyoka"): 1.5,
    ("perelson1993", "libRoadRunner"): 5,
    ("50 states", "libRoadRunner"): 5,
}


@dataclass(frozen=True)
class Setting:
    """`solve(parameters, rtol)` gives a tool's own result, and `states` makes that runs by times by states."""

    label: str
    solve: Callable[[np.ndarray, float], object]
    runs: int
    states: Callable[..., np.ndarray] = np.asarray


def hivsim_settings(work: Workload, scale: float) -> Iterator[Setting]:
    def solve(parameters: np.ndarray, rtol: float) -> np.ndarray:
        values = dict(zip(work.scenario.model.free, parameters.T, strict=True))
        return hivsim.ensemble(work.at(rtol=rtol), values, workers=1).states

    yield Setting("ensemble", solve, work.runs)


def scipy_settings(work: Workload, scale: float) -> Iterator[Setting]:
    model = work.scenario.model
    rates = sp.lambdify(
        [model.state_symbols, sp.Dummy(), model.free_symbols], list(model.rates), "math", cse=True
    )
    start, times = initial_state(model), work.scenario.problem.times

    def solve(share: float, parameters: np.ndarray, rtol: float) -> list[np.ndarray]:
        tolerances = {"rtol": rtol, "atol": rtol * scale * share, "mxstep": 10**6}
        return [
            odeint(lambda y, t, p: rates(y.tolist(), t, p), start, times, (p,), **tolerances)
            for p in parameters.tolist()
        ]

    for share in ATOL_SHARES:
        yield Setting(f"odeint, atol share {share:g}", functools.partial(solve, share), 32)


def roadrunner_settings(work: Workload, scale: float) -> Iterator[Setting]:
    import roadrunner

    from hivsim.formats.sbml.write import write_sbml

    model, problem = work.scenario.model, work.scenario.problem
    runner = roadrunner.RoadRunner(write_sbml(problem).text)
    runner.timeCourseSelections = list(model.states)
    known = runner.model.getGlobalParameterIds()
    positions = np.array([known.index(name) for name in model.free], np.int32)

    def solve(stiff: bool, share: float, parameters: np.ndarray, rtol: float) -> list[np.ndarray]:
        options = {"stiff": stiff, "relative_tolerance": rtol, "absolute_tolerance": rtol * scale * share}
        for key, value in {**options, "maximum_num_steps": 10**6}.items():
            runner.integrator.setValue(key, value)
        results = []
        for row in parameters:
            runner.reset()
            runner.model.setGlobalParameterValues(positions, row)
            results.append(runner.simulate(problem.start, problem.end, len(problem.times)))
        return results

    for stiff in (True,) if work.is_stiff else (True, False):
        for share in ATOL_SHARES:
            label = f"CVODE {'BDF' if stiff else 'Adams'}, atol share {share:g}"
            yield Setting(label, functools.partial(solve, stiff, share), work.checked)


def diffrax_settings(work: Workload, scale: float) -> Iterator[Setting]:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    model, times = work.scenario.model, work.scenario.problem.times
    rates = sp.lambdify([model.state_symbols, model.free_symbols], list(model.rates), "math", cse=True)
    term, start = diffrax.ODETerm(lambda t, y, p: jax.numpy.stack(rates(y, p))), initial_state(model)

    def one(method: object, parameters: jax.Array, rtol: float) -> jax.Array:
        control, saved = diffrax.PIDController(rtol, rtol * scale), diffrax.SaveAt(ts=times)
        options = {"saveat": saved, "stepsize_controller": control, "max_steps": 20_000, "throw": False}
        return diffrax.diffeqsolve(term, method, times[0], times[-1], None, start, parameters, **options).ys

    for method in (diffrax.Kvaerno5,) if work.is_stiff else (diffrax.Tsit5, diffrax.Dopri8):
        many = jax.jit(jax.vmap(functools.partial(one, method()), (0, None)))
        yield Setting(
            f"vmap, {method.__name__}", lambda p, rtol, f=many: f(p, rtol).block_until_ready(), work.checked
        )


def heyoka_settings(work: Workload, scale: float) -> Iterator[Setting]:
    import heyoka

    model, start = work.scenario.model, initial_state(work.scenario.model)
    names = {symbol: heyoka.par[k] for k, symbol in enumerate(model.free_symbols)}
    floats = {n: sp.Float(n) for rate in model.rates for n in rate.atoms(sp.Rational) if not n.is_Integer}
    system = [
        (heyoka.from_sympy(x), heyoka.from_sympy(rate.xreplace(floats), names))
        for x, rate in zip(model.state_symbols, model.rates, strict=True)
    ]

    @functools.cache
    def integrator(width: int, rtol: float) -> object:
        states, is_large = np.tile(start[:, None], width), len(start) > 20  # or compiling takes minutes
        return heyoka.taylor_adaptive_batch(system, states, tol=rtol, fast_math=True, compact_mode=is_large)

    def solve(width: int, parameters: np.ndarray, rtol: float) -> list[np.ndarray]:
        stepper, results = integrator(width, rtol), []
        grid = np.tile(work.scenario.problem.times[:, None], width)
        for block in parameters.reshape(-1, width, parameters.shape[1]):
            stepper.set_time(0.0)
            stepper.state[:], stepper.pars[:] = start[:, None], block.T
            results.append(stepper.propagate_grid(grid)[-1])
        return results

    def states(results: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(results, axis=2).transpose(2, 0, 1)

    for width in (8,) if work.is_stiff else (4, 8, 16, 32):
        runs = work.checked if work.is_stiff else work.runs
        yield Setting(f"batches of {width}", functools.partial(solve, width), runs, states)


TOOLS = {
    "hivsim": ("hivsim", hivsim_settings),
    "SciPy": ("scipy", scipy_settings),
    "libRoadRunner": ("roadrunner", roadrunner_settings),
    "diffrax": ("diffrax", diffrax_settings),
    "heyoka": ("heyoka", heyoka_settings),
}


@dataclass
class Entry:
    """A setting at the tolerance that it needs, and the least microseconds a run that it has taken."""

    label: str
    solve: Callable[[], object]
    runs: int
    least: float = np.inf


def matched(setting: Setting, work: Workload, reference: np.ndarray) -> Entry | None:
    """The setting at the loosest tolerance that meets the target."""
    checked = work.draw(min(setting.runs, work.checked))
    truth = reference[: len(checked)]

    @functools.cache
    def error_at(position: int) -> float:
        found = setting.states(setting.solve(checked, float(TOLERANCES[position])))
        return float((np.abs(found - truth).max(axis=1) / np.abs(truth).max(axis=1)).max())

    position, deadline = 0, time.process_time() + PATIENCE
    while not error_at(position) <= TARGET_ERROR:
        # Error falls about as the tolerance does, so most rungs can be skipped.
        position += int(
            np.clip(np.nan_to_num(RUNGS * np.log10(error_at(position) / TARGET_ERROR)), 1, 2 * RUNGS)
        )
        if position >= len(TOLERANCES) or time.process_time() > deadline:
            return None
    while position and error_at(position - 1) <= TARGET_ERROR:
        position -= 1
    rtol, parameters = float(TOLERANCES[position]), work.draw(setting.runs)
    label = f"{setting.label}, rtol {rtol:.1e}, error {error_at(position):.1e}"
    return Entry(label, functools.partial(setting.solve, parameters, rtol), setting.runs)


def compare(work: Workload) -> None:
    reference = np.array(next(scipy_settings(work, 1e-15)).solve(work.draw(work.checked), 1e-13))
    scale, entries = float(np.abs(reference).max(axis=1).min()), {}
    for tool, (module, settings) in TOOLS.items():
        if importlib.util.find_spec(module) is None:
            print(f"{work.name}: {tool} is not installed")
        elif found := list(filter(None, (matched(s, work, reference) for s in settings(work, scale)))):
            entries[tool] = found
        else:
            print(f"{work.name}: {tool} does not reach {TARGET_ERROR:g} within {PATIENCE} s of trials")
    for _ in range(ROUNDS):
        for entry in itertools.chain(*entries.values()):
            entry.least = min(entry.least, 1e6 * best_time(entry.solve, 1) / entry.runs)
    for tool, found in entries.items():
        best = min(found, key=lambda entry: entry.least)
        report(f"{work.name}: {tool} ({best.label})", best.least, "µs")
        if tool != "hivsim":
            ratio, target = best.least / entries["hivsim"][0].least, TARGETS.get((work.name, tool))
            report(f"{work.name}: {tool} over hivsim", ratio, "times", at_least=target)


if __name__ == "__main__":
    for make in (workloads.omar, workloads.stiff, workloads.risk_groups):
        if make.__name__ in sys.argv[1:] or not sys.argv[1:]:
            compare(make())
