"""`age: {max: inf}`: the solvers need a finite range, so it ends at an age that next to nobody reaches."""

import math
from dataclasses import replace

import numpy as np
import sympy as sp

from hivsim.errors import InputError, warning_at
from hivsim.language.arithmetic import exact
from hivsim.language.expressions import T
from hivsim.language.functions import AgeIntegral, Mix
from hivsim.model.model import Model
from hivsim.model.values import sample

SURVIVORS = 1e-9  # the share of a cohort, or of the largest initial density, that may be left at the cut
_AGES = np.concatenate([[0.0], np.geomspace(1e-3, 1e7, 241)])


def with_last_age(model: Model) -> Model:
    """The model with its unbounded ages cut off for its present values, and a note that says where."""
    if model.age is None or not model.age.is_unbounded:
        return model
    if (end := last_age(model)) is None:
        cause = (
            "`max` is inf, but the rates and initial values do not show that the densities die out with age"
        )
        raise InputError(cause, model.age.max.where, "Give `max` a number.")
    note = (
        f"the ages and their integrals end at {end:g}, which under {SURVIVORS:g} of a cohort reach at the scenario's"
        " values. A number for `max` takes the place of this choice"
    )
    oldest = model.age.max
    limit = replace(oldest, expression=exact(end), notes=(warning_at(oldest.where, note),))
    return replace(model, age=replace(model.age, max=limit))


def last_age(model: Model) -> float | None:
    """An age that next to nobody would reach if there were no maximum; None if the rates show none."""
    if (age := model.age) is None:
        return None
    # Each step takes the lower of the rates at its ends, which errs towards a later cut.
    rates = np.min([sample(model, rate, age.variable, _AGES) for rate in _exit_rates(model)], axis=0)
    losses = np.nan_to_num(np.minimum(rates[1:], rates[:-1]) * np.diff(_AGES), nan=0.0, posinf=1e300)
    initial = dict(zip(model.states, model.initial, strict=True))
    people = np.abs([sample(model, initial[name], age.variable, _AGES[1:]) for name in model.densities])
    # Where overflow leaves a density undefined, as in exp(a)/(1 + exp(a)), its last value stands.
    defined = np.maximum.accumulate(np.where(np.isnan(people), 0, np.arange(len(losses))), axis=1)
    people = np.nan_to_num(np.take_along_axis(people, defined, axis=1))
    with np.errstate(divide="ignore"):
        present = np.log((people / np.maximum(people.max(axis=1, keepdims=True), 1e-300)).max(axis=0))
    alive = [0.0]
    for loss, joining in zip(losses, present, strict=True):
        alive.append(max(alive[-1] - loss, joining))
    last = int(np.flatnonzero(np.array(alive) > math.log(SURVIVORS))[-1]) + 1
    return None if last == len(_AGES) else float(f"{_AGES[last] * 1.05:.2g}")


def _exit_rates(model: Model) -> list[sp.Expr]:
    """For each density, the rate of leaving all densities that holds whatever the states and the time."""
    rates = dict(zip(model.states, model.rates, strict=True))
    total = sp.Add(*(rates[name] for name in model.densities))
    opaque = {part: sp.Dummy() for part in total.atoms(AgeIntegral, Mix)}
    total, changing = total.xreplace(opaque), (T, *model.state_symbols, *opaque.values())
    if total.xreplace(dict.fromkeys(map(sp.Symbol, model.densities), sp.S.Zero)) not in (0, sp.nan):
        return [sp.S.Zero]  # people arrive at any age
    slopes = (sp.expand_mul(-total.diff(sp.Symbol(name))) for name in model.densities)
    return [slope.as_independent(*changing, as_Add=True)[0] for slope in slopes]
