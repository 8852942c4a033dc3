"""The one form to which claims reduce: wherever `given` holds, so does the goal."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from hivsim.algebra.inequalities import conjuncts, is_equation
from hivsim.algebra.interval_arithmetic import Point, evaluate, middle, truth
from hivsim.analyses.claims.reading.claim import SPECTRUM, Place, initial, readings_among
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.statements.goals import Goal, Outcome
from hivsim.analyses.claims.verdicts import Finding, Undecided, Witness
from hivsim.analyses.claims.wording import LONG_FIGURE, assignments
from hivsim.language.expressions import T
from hivsim.language.functions import AgeIntegral
from hivsim.model.measures import OF_TRAJECTORY, Reading


class Vacuous(Undecided):
    """No case meets the conditions; `is_proved` if that, or the goal, has also been shown exactly."""

    is_proved = False


@dataclass(frozen=True, eq=False)
class Statement:
    """It ranges over the setting's parameters, the equilibria at `place` and the other symbols in it.

    `review` checks a counterexample a second way: it gives the finding to report, or None to dismiss it.
    A `principal` statement speaks of the stable equilibrium alone, where there are several.
    """

    family: ModelFamily
    goal: Goal
    place: Place | None = None
    given: Sequence[sp.Expr] = ()
    review: Callable[[Point, Finding], Finding | None] = lambda point, finding: finding
    principal: bool = False

    @functools.cached_property
    def expressions(self) -> tuple[sp.Expr, ...]:
        return tuple(sp.S.One * expression for expression in self.goal.expressions)

    @functools.cached_property
    def symbols(self) -> set[sp.Symbol]:
        return set().union(*(e.free_symbols for e in (*self.expressions, *self.given)))

    @functools.cached_property
    def readings(self) -> tuple[Reading, ...]:
        return readings_among(self.symbols)

    @functools.cached_property
    def loose(self) -> tuple[sp.Symbol, ...]:
        """The states, initial values, time and age over which it ranges."""
        model = self.family.model
        symbols = self.symbols | (
            set(self.family.states) if self.family.laws and self.symbols & set(model.state_symbols) else set()
        )
        more = [self.family.domain.variable] if self.family.domain else []
        return tuple(s for s in (*model.state_symbols, *map(initial, model.states), T, *more) if s in symbols)

    @functools.cached_property
    def equalities(self) -> tuple[sp.Expr, ...]:
        """What is zero, apart from the equations of the equilibrium."""
        stated = [c.args[0] - c.args[1] for c in conjuncts(self.given) if is_equation(c)]
        return (*stated, *(self.family.conserved if set(self.loose) & set(self.family.states) else ()))

    @functools.cached_property
    def inequalities(self) -> tuple[sp.Expr, ...]:
        reads_start = self.family.laws or any(reading.kind in OF_TRAJECTORY for reading in self.readings)
        conditions = [*self.given, *self.family.limits, *(self.family.valid_start if reads_start else ())]
        return tuple(c for c in conjuncts(conditions) if not is_equation(c))

    @property
    def needs_analyses(self) -> bool:
        """Whether some value in it has no formula."""
        has_integrals = any(e.has(AgeIntegral) for e in (*self.expressions, *self.given))
        return bool(
            self.readings
            or has_integrals
            or self.symbols & set(SPECTRUM)
            or (self.place and not self.family.kind.is_algebraic)
        )

    @property
    def is_existential(self) -> bool:
        """Whether it is enough that one of several equilibria meets the goal."""
        return self.family.quantifier == "some" or (self.goal.existential and not self.family.quantifier)

    def applies(self, point: Point) -> bool:
        """Whether the inequalities certainly hold."""
        return all(map(truth, evaluate(self.inequalities, point)))

    def judge(self, point: Point) -> Outcome:
        return self.goal.judge(evaluate(self.expressions, point))

    def refutation(self, point: Point, outcome: Outcome) -> Finding | None:
        """The reviewed finding for a case that fails."""
        values, states = {symbol: middle(x) for symbol, x in point.items()}, self.family.model.states
        parameters = self.family.changes(values)
        start = {
            name: values[s] for name in states for s in (sp.Symbol(name), initial(name)) if s in self.loose
        }
        where = f"With {assignments(parameters, LONG_FIGURE)}" if parameters else "At the scenario's values"
        if self.loose:
            where += f", where {assignments({s.name: values[s] for s in self.loose})}"
        witness = Witness(parameters, start if self.family.kind.is_algebraic else {})
        return self.review(point, Finding("refuted", f"{where}: {outcome.text}.", outcome.computed, witness))

    def vacuous(self) -> Vacuous:
        if self.place is None:
            return Vacuous("No values were found that meet the conditions, so the claim says nothing.")
        name = "equilibrium" if self.place == "any" else f"{self.place} state"
        where = "at the scenario's values" if not self.family.spans else "in the parameters' ranges"
        which = " that meets the conditions" if self.given else ""
        return Vacuous(f"No {name} was found {where}{which}, so there is nothing to check.")
