"""R0 of a PDE model: the spectral radius of its next-generation operator, collocated.

Breda, Florian, Ripoll and Vermiglio (2021), J. Comput. Appl. Math. 384, 113165.
"""

import dataclasses
import itertools
import math

import numpy as np

from hivsim.dynamics.age.collocation import roots
from hivsim.dynamics.age.collocation.discretisation import Discretisation, TooLarge
from hivsim.dynamics.age.collocation.equations import Collocation
from hivsim.dynamics.age.collocation.equilibria import (
    CONVERGED,
    CONVERGING,
    POOR,
    MeshEquations,
    disease_free_states,
)
from hivsim.dynamics.age.collocation.new_infections import age_split
from hivsim.dynamics.steady.next_generation import NextGeneration
from hivsim.dynamics.steady.reproduction import Reason, Reproduction, cut_off, no_r0, no_r0_at
from hivsim.model.model import Values
from hivsim.model.piecewise.guards import unguarded
from hivsim.model.scenario import Problem


class _NotApplicable(Exception):
    """Why the model has no R0, and the remedy."""


def age_reproduction(problem: Problem, values: Values) -> Reproduction:
    model = problem.model.freeing(values)
    equations, boundaries = unguarded(model).derive(age_split)
    split = {name: equations.get(name, 0) + boundaries.get(name, 0) for name in boundaries | equations}
    try:
        with np.errstate(all="ignore"):
            result = _reproduction(Discretisation(model, values, problem.start, problem.seed), bool(split))
    except _NotApplicable as reason:
        result = no_r0(str(reason))
    except TooLarge as error:
        result = Reproduction(None, f"R0 was not computed: {error.cause}. {error.remedy}")
    return dataclasses.replace(result, infected=model.infected, split=split)


def _reproduction(meshes: Discretisation, has_split: bool) -> Reproduction:
    first, (x, rate, warnings) = meshes.first, _disease_free(meshes)
    if kink := first.kink(x, first.infected):
        raise _NotApplicable(no_r0_at(kink))
    if not has_split:
        raise _NotApplicable(Reason.NO_SPLIT)
    healthy = x
    value, early = _threshold(_operators(first, x), rate, first.end)
    for coarse, fine in meshes.refinements():
        x = fine.taken_from(coarse, x)
        if rate is not None:
            rate, x = roots.stable_growth(fine, x) or (rate, x)
        elif not meshes.infected.all():
            x = x if (closer := MeshEquations(meshes, fine).solved(x, ~meshes.infected)) is None else closer
        operators, before = _operators(fine, x), (value, early)
        value, early = _threshold(operators, rate, fine.end)
        change = abs(value - before[0]) / (value or 1.0)
        drift = abs(early - before[1]) / max(abs(early), 1 / fine.end)
        if change <= CONVERGED and not CONVERGED < drift < CONVERGING:
            break
    if change > POOR:
        warnings.append(f"R0 still changes by {change:.1g} (relative) on the finest mesh")
    if value == 0 and (terms := first.flipped(healthy, meshes.starting_point)):
        warnings.append(cut_off(terms))
    note = ""
    if rate is not None and abs(rate) * fine.end > roots.STATIONARY:
        trend = f"{'grows' if rate > 0 else 'shrinks'} at the rate {abs(rate):.6g}"
        note = f"The population {trend}, and R0 is the threshold for the infected share of it."
        if _abscissa(-operators.V, fine.end) < 0:
            note += f" For their number it is {operators.spectral_radius:.6g}."
    at_rest = dict(zip(meshes.system.parts, fine.totals(x).tolist(), strict=True))
    growth_rate = early if drift <= POOR else None
    return Reproduction(
        value, note, disease_free=at_rest, growth_rate=growth_rate, warnings=tuple(warnings), change=change
    )


def _disease_free(meshes: Discretisation) -> tuple[np.ndarray, float | None, list[str]]:
    """The state that R0 refers to, the rate at which it grows unless it is an equilibrium, and warnings."""
    first, healthy = meshes.first, ~meshes.infected
    gains = first.totals(np.abs(first.rates(next(meshes.probes(1)) * ~first.infected)))
    for name in itertools.compress(meshes.system.parts, meshes.infected & (gains > 1e-12 * gains.max())):
        raise _NotApplicable(f"there is no disease-free state, because {name} {Reason.GROWS}")
    if growth := roots.growth_on_first_mesh(meshes):
        is_stationary = abs(growth[0]) * first.end < roots.STATIONARY
        has_density = healthy[len(meshes.system.plain) :].any()
        if has_density if is_stationary else meshes.is_homogeneous(np.ones_like(healthy)):
            return growth[1], growth[0], []
    states = disease_free_states(meshes)
    if not states:
        raise _NotApplicable(Reason.NO_DISEASE_FREE)
    spectra = (roots.eigenvalues_of(meshes, first, x, healthy) for x in states)
    stable = [x for x, z in zip(states, spectra, strict=True) if not (z.real > roots.ZERO / first.end).any()]
    if not stable:
        remedy = "Bound the population's growth, or write the model in proportions."
        raise _NotApplicable(f"{Reason.UNSTABLE} {remedy}")
    warning = "there are several stable disease-free states; R0 is for the one reached from the initial state"
    return stable[0], None, [warning] if len(stable) > 1 else []


def _operators(level: Collocation, x: np.ndarray) -> NextGeneration:
    """F and V on the infected who can still transmit."""
    block = np.ix_(level.infected, level.infected)
    F, jacobian = level.slopes(level.system.gains, x)[block], level.jacobian(x)[block]
    if not (np.isfinite(F).all() and np.isfinite(jacobian).all()):
        raise _NotApplicable(Reason.NO_DERIVATIVE)
    names = np.array(level.system.parts, object)[level.part_of[level.infected]]
    for name in dict.fromkeys(names):
        if (F[names == name].sum(axis=0) < -1e-3 * np.abs(F[names == name].sum(axis=0)).max()).any():
            raise _NotApplicable(
                f"new infections into {name} fall as the infected rise. State them under `new_infections`."
            )
    return NextGeneration.of(list(names), F, F - jacobian).transmitting()


def _threshold(operators: NextGeneration, rate: float | None, end: float) -> tuple[float, float]:
    """R0 in a population that grows at `rate`, and the rate at which early infection grows."""
    discounted = dataclasses.replace(operators, V=operators.V + (rate or 0.0) * np.eye(len(operators.V)))
    if operators.F.any() and _abscissa(-discounted.V, end) > -roots.ZERO / end:
        raise _NotApplicable(
            "without new infections the infected do not die out. Give them a way out, or count their other "
            "gains, such as infected births, under `new_infections`."
        )
    return discounted.spectral_radius, _abscissa(operators.F - operators.V, end)


def _abscissa(matrix: np.ndarray, end: float) -> float:
    """The real part of the rightmost eigenvalue."""
    return float(roots.spectrum_near_zero(matrix, end).real.max(initial=-math.inf))
