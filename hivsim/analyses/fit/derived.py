"""Functions of the unknowns that get an interval: R0, the user's measures, and what data do determine."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from hivsim.analyses.fit.plan import FitPlan
from hivsim.analyses.fit.targets import Derived
from hivsim.analyses.measures.single import combine, evaluate
from hivsim.compiler.evaluate import Function
from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.simulate import solve_batch
from hivsim.dynamics.steady.reproduction import Reproduction
from hivsim.errors import ComputationError
from hivsim.language.expressions import T
from hivsim.language.printing import to_text
from hivsim.model.measures import OF_TRAJECTORY, Measure, read_measure
from hivsim.model.piecewise.guards import unguarded
from hivsim.model.values import parameter_vector

# A combination counts as determined if it varies by less than this share of what its parts would make it vary.
CANCELLATION = 0.25
FORMULA_TRIALS = 3
MAX_COMBINED = 6  # unknowns; the candidates grow as 3 to this power


def measure_target(plan: FitPlan, measure: Measure, is_log: bool = False) -> Derived:
    """A measure as a function of the unknowns; NaN where it is undefined."""

    def at(u: np.ndarray) -> float:
        try:
            return evaluate(plan.problem, [measure], plan.values_at(u)).values[0]
        except ComputationError:
            return math.nan

    def in_bulk(u: np.ndarray) -> np.ndarray:
        values, readings = plan.values(u), []
        if names := [reading.of for reading in measure.readings]:
            peaks = names if any(reading.kind != "final" for reading in measure.readings) else []
            batch = solve_batch(plan.problem, values, names, [plan.problem.end], peaks)
            readings = [batch.read(reading.kind)[:, k] for k, reading in enumerate(measure.readings)]
        return combine(plan.problem, [measure], readings, values)[0]

    if all(reading.kind in OF_TRAJECTORY for reading in measure.readings):
        return Derived(measure.label, in_bulk, is_log)
    return Derived(measure.label, lambda u: np.array([at(row) for row in u]), is_log)


def r0_target(plan: FitPlan, r0: Reproduction, u: np.ndarray) -> Derived:
    """R0 as a function of the unknowns, given its result at the coordinates `u`."""
    numeric = measure_target(plan, read_measure(plan.problem.model, "R0"), is_log=bool(r0.value))
    return _by_formula(plan, numeric, r0.formula, u) or numeric


def combinations(plan: FitPlan, paths: Mapping[int, np.ndarray], r0: Reproduction) -> Iterator[Derived]:
    """Simple functions that stay constant along the profiles, `paths`, of unknowns that the data leave loose.

    Those tried are the early growth rate, then products, ratios, sums and differences, the shortest first.
    """
    loose, ridge = list(paths), np.vstack(list(paths.values()))
    rates = [_growth_rate(plan, r0, ridge[0])] if r0.value is not None else _own_growth_rates(plan)
    if growth := next((rate for rate in rates if _cancels(rate, ridge, loose)), None):
        scatter = np.ptp(growth.positions(ridge))
        loose = [k for k in paths if not _variation(growth, ridge, k) > scatter]
        growth.combines = tuple(plan.names[k] for k in paths if k not in loose)
        yield growth
    explained: set[int] = set()
    for count in range(2, len(loose) + 1 if len(loose) <= MAX_COMBINED else 3):
        for group in itertools.combinations(loose, count):
            candidates = () if explained.intersection(group) else _candidates(plan, group)
            ridge = np.vstack([paths[k] for k in group])
            if found := next((c for c in candidates if _cancels(c, ridge, group, every=True)), None):
                explained.update(group)
                found.combines = tuple(plan.names[k] for k in group)
                yield found


def _formula_target(plan: FitPlan, name: str, formula: sp.Expr, is_log: bool) -> Derived:
    """A formula in the parameters, and in the initial values that are estimated."""
    model = plan.problem.model.freeing(plan.names)
    fixed = dict(zip(model.free, parameter_vector(model), strict=True))
    function = Function.of([*map(sp.Symbol, fixed | dict.fromkeys(plan.names))], [model.expand(formula)])
    return Derived(name, lambda u: function.bulk([*(fixed | plan.values(u)).values()])[0], is_log)


def _by_formula(plan: FitPlan, numeric: Derived, formula: sp.Expr | None, u: np.ndarray) -> Derived | None:
    """The same function by a formula, which is far quicker, if the two agree as every unknown moves."""
    if formula is None:
        return None
    quick = _formula_target(plan, numeric.name, formula, numeric.is_log)
    trials = np.vstack([u, np.random.default_rng(0).uniform(size=(FORMULA_TRIALS, u.size))])
    return quick if np.allclose(quick.function(trials), numeric.function(trials), rtol=1e-6, atol=0) else None


def _growth_rate(plan: FitPlan, r0: Reproduction, u: np.ndarray) -> Derived:
    numeric = measure_target(plan, read_measure(plan.problem.model, "growth_rate"))
    numeric.description = "the early growth rate"
    if r0.F_formula is not None and r0.V_formula is not None:
        for formula in (r0.F_formula - r0.V_formula).diagonal():
            if quick := _by_formula(plan, numeric, formula, u):
                quick.description = f"{numeric.description}, {to_text(formula)},"
                return quick
    return numeric


def _own_growth_rates(plan: FitPlan) -> list[Derived]:
    """For a model without R0: the rate at which each state makes itself grow, at the start."""
    model = unguarded(plan.problem.model.freeing(plan.names))
    if not kind_of(model).is_vector_field or model.depends_on_time:
        return []
    initial = zip(model.state_symbols, model.initial, strict=True)
    at_start = {state: value for state, value in initial if state.name not in plan.names}
    slopes = [rate.diff(model.state_symbols[k]).xreplace(at_start) for k, rate in enumerate(model.rates)]
    plain = [slope for slope in slopes if not slope.has(sp.Function, sp.Derivative, sp.zoo, sp.nan, T)]
    rates = [-slope if slope.is_Mul and slope.could_extract_minus_sign() else slope for slope in plain]
    return [_formula_target(plan, to_text(rate), rate, False) for rate in rates]


def _candidates(plan: FitPlan, group: Sequence[int]) -> Iterator[Derived]:
    symbols = [sp.Symbol(plan.unknowns[k].name) for k in group]
    for rest in itertools.product((1, -1), repeat=len(group) - 1):
        signed = list(zip(symbols, (1, *rest), strict=True))
        if all(plan.unknowns[k].is_log for k in group):
            product = sp.Mul(*(symbol**sign for symbol, sign in signed))
            yield _formula_target(plan, to_text(product), product, True)
        total = sp.Add(*(symbol * sign for symbol, sign in signed))
        yield _formula_target(plan, to_text(total), total, False)


def _cancels(target: Derived, u: np.ndarray, moving: Sequence[int], every: bool = False) -> bool:
    """Whether a function varies far less along the ridge than when its unknowns move one at a time."""
    alone = sorted(_variation(target, u, k) for k in moving)
    return bool(np.ptp(target.positions(u)) < CANCELLATION * alone[0 if every else -2])


def _variation(target: Derived, u: np.ndarray, k: int) -> float:
    """How much a function changes when one unknown alone crosses the ridge's range."""
    ends = np.tile(u[0], (2, 1))
    ends[:, k] = u[:, k].min(), u[:, k].max()
    return float(np.ptp(target.positions(ends)))
