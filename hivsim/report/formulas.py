"""Equations for display."""

from __future__ import annotations

import collections
from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from hivsim.algebra.simplify import size_of
from hivsim.language.printing import name_to_latex, to_latex, to_text
from hivsim.model.model import Model
from hivsim.report.parts import Formula, brief

LONG = 30  # names and numbers; in longer formulas, repeated sums get names


def as_text(model: Model, expression: sp.Expr) -> str:
    """In the expression language; a state's value at equilibrium is star(S), as in claims."""
    starred = {s: sp.Symbol(f"star({s.name[:-1]})") for s in expression.free_symbols if s.name.endswith("*")}
    return to_text(
        expression.xreplace(starred), [*_varying(model), *(f"star({name})" for name in model.states)]
    )


def as_latex(model: Model, expression: sp.Basic) -> str:
    return to_latex(expression, [*_varying(model), *(f"{name}*" for name in model.states)])


def _varying(model: Model) -> list[str]:
    return [*model.definitions, *model.states]


def equation(model: Model, name: str, expression: sp.Expr, caption: str = "") -> Formula:
    left = sp.Symbol(name)
    return Formula(
        f"{as_text(model, left)} = {as_text(model, expression)}",
        f"{to_latex(left)} = {as_latex(model, expression)}",
        caption,
    )


def abbreviated(model: Model, formulas: Mapping[str, sp.Expr], caption: str = "") -> list[Formula]:
    """Equations as papers print them: if they are long, with k1, k2, ... for the sums of rates that recur."""
    sums = collections.Counter(
        node
        for formula in formulas.values()
        for node in sp.preorder_traversal(formula)
        if node.is_Add and all(term.is_Symbol and term.name in model.parameters for term in node.args)
    )
    is_long = max(map(size_of, formulas.values()), default=0) > LONG
    repeated = [
        total for total, count in sums.items() if is_long and count > 1 and len(total.args) * count > 5
    ]
    taken = {*model.states, *model.parameters, *model.definitions}
    letter = next(
        (c for c in "kmcqh" if not any(name[0] == c and name[1:].isdigit() for name in taken)), "k_s"
    )
    names = {total: sp.Symbol(f"{letter}{k}") for k, total in enumerate(repeated, 1)}
    shown = [
        equation(model, n, f.xreplace(names), "" if k else caption)
        for k, (n, f) in enumerate(formulas.items())
    ]
    return shown + [
        equation(model, s.name, total, "" if k else "where") for k, (total, s) in enumerate(names.items())
    ]


def derivative(model: Model, name: str, expression: sp.Expr) -> Formula:
    left = rf"\frac{{\mathrm{{d}}{name_to_latex(name)}}}{{\mathrm{{d}}t}}"
    return Formula(f"{name}' = {as_text(model, expression)}", f"{left} = {as_latex(model, expression)}")


def matrix(model: Model, name: str, entries: sp.Matrix | np.ndarray, caption: str = "") -> Formula:
    """A matrix of expressions, or of numbers to a few digits."""
    rows: Sequence[Sequence[sp.Expr]] = entries.tolist()
    if isinstance(entries, np.ndarray):
        rows = [
            [sp.Float(brief(entry, 5)) if entry else sp.S.Zero for entry in row] for row in entries.tolist()
        ]
    text = ", ".join("[" + ", ".join(as_text(model, entry) for entry in row) + "]" for row in rows)
    body = r" \\ ".join(" & ".join(as_latex(model, entry) for entry in row) for row in rows)
    return Formula(f"{name} = [{text}]", rf"{name} = \begin{{pmatrix}} {body} \end{{pmatrix}}", caption)
