"""Equations for display."""

import collections
from collections.abc import Mapping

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
    return to_text(expression.xreplace(starred), _varying(model, "star({})"))


def as_latex(model: Model, expression: sp.Basic) -> str:
    return to_latex(expression, _varying(model, "{}*"))


def _varying(model: Model, starred: str) -> list[str]:
    return [*model.definitions, *model.states, *map(starred.format, model.states)]


def equation(model: Model, name: str, expression: sp.Expr, caption: str = "") -> Formula:
    left = sp.Symbol(name)
    text = f"{as_text(model, left)} = {as_text(model, expression)}"
    return Formula(text, f"{to_latex(left)} = {as_latex(model, expression)}", caption)


def abbreviated(model: Model, formulas: Mapping[str, sp.Expr], caption: str = "") -> list[Formula]:
    """Equations as papers print them: if they are long, with k1, k2, ... for the sums of rates that recur."""
    sums = collections.Counter(
        node
        for formula in formulas.values()
        for node in sp.preorder_traversal(formula)
        if node.is_Add and all(term.is_Symbol and term.name in model.parameters for term in node.args)
    )
    is_long = max(map(size_of, formulas.values()), default=0) > LONG
    repeated = [total for total, n in sums.items() if is_long and n > 1 and len(total.args) * n > 5]
    taken = {name[0] for name in (*model.states, *model.parameters, *model.definitions) if name[1:].isdigit()}
    letter = next((letter for letter in "kmcqh" if letter not in taken), "k_s")
    names = {total: sp.Symbol(f"{letter}{k}") for k, total in enumerate(repeated, 1)}
    shortened = {name: formula.xreplace(names) for name, formula in formulas.items()}
    return [
        equation(model, name, formula, "" if k else heading)
        for heading, group in ((caption, shortened), ("where", {s.name: total for total, s in names.items()}))
        for k, (name, formula) in enumerate(group.items())
    ]


def derivative(model: Model, name: str, expression: sp.Expr) -> Formula:
    left = rf"\frac{{\mathrm{{d}}{name_to_latex(name)}}}{{\mathrm{{d}}t}}"
    return Formula(f"{name}' = {as_text(model, expression)}", f"{left} = {as_latex(model, expression)}")


def matrix(model: Model, name: str, entries: sp.Matrix | np.ndarray, caption: str = "") -> Formula:
    """A matrix of expressions, or of numbers to a few digits."""
    rows = entries.tolist()
    if isinstance(entries, np.ndarray):
        rows = [[sp.Float(brief(entry, 5)) if entry else sp.S.Zero for entry in row] for row in rows]
    text = ", ".join("[" + ", ".join(as_text(model, entry) for entry in row) + "]" for row in rows)
    body = r" \\ ".join(" & ".join(as_latex(model, entry) for entry in row) for row in rows)
    return Formula(f"{name} = [{text}]", rf"{name} = \begin{{pmatrix}} {body} \end{{pmatrix}}", caption)
