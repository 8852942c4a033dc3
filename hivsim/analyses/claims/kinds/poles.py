"""A trend between two values of a parameter. A slope of one sign says nothing across a pole or a jump."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Mapping

import numpy as np
import sympy as sp

from hivsim.algebra.interval_arithmetic import Ball, ball, evaluate
from hivsim.analyses.claims.decide import is_proved
from hivsim.analyses.claims.reading.claim import Claim
from hivsim.analyses.claims.statements.goals import Condition
from hivsim.analyses.claims.statements.statement import Statement
from hivsim.analyses.claims.verdicts import Finding, Witness
from hivsim.analyses.claims.witnesses.chart_sampler import is_within, stretched
from hivsim.analyses.claims.witnesses.numeric_samples import points_at, samples
from hivsim.analyses.claims.wording import apart, assignments, figure
from hivsim.compiler.evaluate import Function
from hivsim.errors import HivsimError
from hivsim.language import functions as fn

SWEEPS = 6  # each at other values of the rest
FINE = np.linspace(-12, 12, 481)  # in natural logarithms of the scenario's value
COARSE = np.linspace(-2.3, 2.3, 13)  # where each value costs a run or a search for equilibria
BISECTIONS = 60
MAX_BREAKS = 12  # in one sweep
BRACKETS = (0.1, 1e-3, 1e-9)  # relative half-widths around a break; the widest that shows the fault is used

Values = Mapping[sp.Symbol, float]


def compared(
    claim: Claim, statement: Statement, values: Values, raised: Values
) -> tuple[bool | None, Finding | None]:
    """Whether the measure moves the right way from `values` to `raised`, by the numeric analyses alone."""
    family, (entry,) = statement.family, claim.entries
    before, after = (_measure(claim, statement, end) for end in (values, {**values, **raised}))
    if before is None or after is None:
        return None, None
    if not (change := (after - before) * claim.direction) < 0:
        return (True if change > 0 else None), None
    others = {name: x for name, x in family.changes(values).items() if sp.Symbol(name) not in raised}
    moves = " and ".join(f"{p} from {figure(values[p], 12)} to {figure(x, 12)}" for p, x in raised.items())
    movement = "{} from {} to {}".format("falls" if claim.direction > 0 else "rises", *apart(before, after))
    where = f"With {assignments(others)}" if others else "With the rest as in the scenario"
    detail = f"{where}: on raising {moves}, {entry.label} {movement}."
    sweep = {p.name: (values[p], x) for p, x in raised.items()} if len(raised) == 1 else {}
    return False, Finding("refuted", detail, movement, Witness(family.changes(values), sweep=sweep))


def _measure(claim: Claim, statement: Statement, values: Values) -> Ball | None:
    family = statement.family
    if all(is_within(family.spans[p], ball(values[p])) for p in claim.drivers):
        with contextlib.suppress(HivsimError):
            for point in filter(
                statement.applies, points_at(family, values, statement.place, statement.readings)
            ):
                return evaluate([claim.entries[0].subject], point)[0]
    return None


def across_breaks(claim: Claim, statement: Statement, finding: Finding) -> Finding:
    """The `finding` on the slope, unless the measure turns back between two values."""
    if not finding.holds:
        return finding
    family, measure = statement.family, claim.entries[0].subject
    is_implicit = bool(statement.place or statement.readings)
    moving = {*claim.drivers, *family.stars.values()}
    rates = sp.Tuple(*family.model.rates) if is_implicit else sp.Tuple()
    jumps = [e for e in sp.Tuple(measure, *rates).atoms(fn.Switch) if e.has(*moving, *family.states)]
    divisors = [e.base for e in measure.atoms(sp.Pow) if e.exp.is_negative and e.base.has(*moving)]
    divisors += [sp.cos(e.args[0]) for e in measure.atoms(sp.tan) if e.has(*moving)]
    poles = [divisor for divisor in divisors if not _keeps_its_sign(divisor, statement)]
    if finding.verdict == "confirmed" and not jumps and not poles:
        return finding
    markers = [
        e for e in (*jumps, *(fn.Less(0, pole) for pole in poles)) if e.free_symbols <= set(family.defaults)
    ]
    is_marked = len(markers) == len(jumps) + len(poles) and not (
        is_implicit and finding.verdict == "supported"
    )
    sweeps = itertools.islice(samples(statement), 1 if statement.needs_analyses else SWEEPS)
    for k, (values, _) in enumerate(sweeps):
        steps = _around_breaks(claim, statement, values, markers)
        for start, end in itertools.chain(steps, () if is_marked or k else _steps(claim, statement, values)):
            if refutation := compared(claim, statement, {**values, **start}, end)[1]:
                return refutation
    if finding.verdict == "supported":
        return finding
    detail = (
        "The sign of the slope is proved. The measure may jump, and no jump was found that goes the other way"
    )
    return Finding("supported", f"{detail}; this is not a proof.", samples=SWEEPS)


def _keeps_its_sign(divisor: sp.Expr, statement: Statement) -> bool:
    goals = (Condition.of(fn.Less(0, side * divisor), "") for side in (1, -1))
    return any(
        is_proved(Statement(statement.family, goal, statement.place, given))
        for goal in goals
        for given in ((), statement.given)
    )


def _along(claim: Claim, statement: Statement, values: Values, z: np.ndarray) -> dict[sp.Symbol, np.ndarray]:
    return {p: stretched(statement.family.spans[p], values[p], z) for p in claim.drivers}


def _at(claim: Claim, statement: Statement, values: Values, z: float, digits: int) -> Values:
    return {p: float(f"{x:.{digits}g}") for p, x in _along(claim, statement, values, np.array(z)).items()}


def _steps(claim: Claim, statement: Statement, values: Values) -> Iterator[tuple[Values, Values]]:
    grid = COARSE[::3] if statement.family.kind.is_discretised else COARSE
    return itertools.pairwise(_at(claim, statement, values, z, 3) for z in grid)


def _around_breaks(
    claim: Claim, statement: Statement, values: Values, markers: list[sp.Expr]
) -> Iterator[tuple[Values, Values]]:
    """Pairs of values on either side of each place where a marker changes."""
    known = {**statement.family.defaults, **values}
    function = Function.of(list(known), markers)

    def sides(z: np.ndarray) -> np.ndarray:
        columns = {s: np.full(len(z), x) for s, x in known.items()} | _along(claim, statement, values, z)
        with np.errstate(all="ignore"):
            return np.nan_to_num(function.bulk(list(columns.values())))

    changes = np.flatnonzero(np.diff(sides(FINE)).any(axis=0)) if markers else ()
    for k in sorted(changes, key=lambda k: abs(FINE[k]))[:MAX_BREAKS]:
        low, high = FINE[k : k + 2]
        for _ in range(BISECTIONS):
            halves = sides(np.array([low, middle := (low + high) / 2]))
            low, high = (low, middle) if np.diff(halves).any() else (middle, high)
        for width in BRACKETS:
            digits = 2 - round(np.log10(width))
            yield (
                _at(claim, statement, values, low - width, digits),
                _at(claim, statement, values, high + width, digits),
            )
