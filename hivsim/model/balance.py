"""Each state's equation, and each density's boundary: as written, or summed from the flows."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from hivsim.errors import InputError
from hivsim.language.text import Text
from hivsim.model.age import total, varies_with_age
from hivsim.model.model import Model, Quantity


def with_balance(
    model: Model, names: list[Text], equations: Mapping[str, Quantity], boundaries: Mapping[str, Quantity]
) -> Model:
    """The model with its equations and boundaries, given those that are written out.

    A flow whose rate varies with age acts at each age, and a plain state gains or loses its total. A flow
    with one value enters a density at age 0.
    """
    terms: dict[str | None, list[sp.Expr]] = {name: [] for name in [*names, None]}
    inflows: dict[str, list[sp.Expr]] = {name: [] for name in model.densities}
    for flow in model.flows:
        by_age, whole = varies_with_age(model, flow.rate), total(model, flow.rate)
        if flow.source in inflows and not by_age:
            cause = f"the rate of a flow out of the density '{flow.source}' must vary with age"
            raise InputError(cause, flow.where, f"Write it as a rate per head times {flow.source}.")
        terms[flow.source].append(-flow.rate if flow.source in inflows else -whole)
        if flow.target in inflows:
            (terms[flow.target] if by_age else inflows[flow.target]).append(flow.rate)
        else:
            terms[flow.target].append(whole)
    for name in names:
        if name in equations and terms[name]:
            cause = f"'{name}' has both flows and an equation"
            raise InputError(cause, equations[name].where, "Keep one form.")
        if name not in equations and not model.flows:
            remedy = f"Add `{name}: ...` under `equations`; `{name}: 0` keeps it constant."
            raise InputError(f"the state '{name}' has no equation", name.where, remedy)
    summed = {str(n): equations.get(n) or Quantity(str(n), sp.Add(*terms[n]), n.where) for n in names}
    entering = {str(n): _boundary(n, boundaries.get(n), inflows[n]) for n in names if n in inflows}
    return replace(model, equations=summed, age=model.age and replace(model.age, boundaries=entering))


def _boundary(name: Text, written: Quantity | None, inflows: list[sp.Expr]) -> Quantity:
    if written is None and not inflows:
        remedy = "Add `boundary:` with its inflow at age 0; `boundary: 0` if there is none."
        raise InputError(f"the density '{name}' has no boundary", name.where, remedy)
    if written is not None and written.expression != 0 and inflows:
        cause = f"'{name}' has both a boundary and a flow that enters it at age 0"
        raise InputError(cause, written.where, "Keep one form.")
    return written if written and not inflows else Quantity(str(name), sp.Add(*inflows), name.where)
