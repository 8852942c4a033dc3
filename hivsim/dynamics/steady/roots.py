"""The roots of a field, by the best method that works."""

import contextlib
import itertools
from typing import Literal

import numpy as np
import sympy as sp

from hivsim.algebra.elimination import exact_roots
from hivsim.algebra.real_roots import Root
from hivsim.dynamics.steady.faces import search_by_faces
from hivsim.dynamics.steady.search import distinct
from hivsim.dynamics.steady.symbolic_field import SymbolicField
from hivsim.dynamics.steady.system import System
from hivsim.language.functions import Floor
from hivsim.model.model import Model
from hivsim.model.piecewise.switches import decided
from hivsim.parallel.time_limit import TooHard, bounded

EXACT_SECONDS = 10.0  # a last guard; the limits of size stop the exact method well before
MAX_SWITCHES = 3  # each doubles the number of systems to solve


def roots_of(field: SymbolicField, seed: int) -> tuple[list[Root], Literal["exact", "numeric"]]:
    """The non-negative equilibria, and the method that gave them."""
    if not field.names:
        return [Root(np.zeros(0))], "exact"
    roots = bounded(lambda: _exact_by_pieces(field), EXACT_SECONDS)
    if roots is None:
        return search_by_faces(field, seed), "numeric"
    roots.sort(key=lambda root: not root.continuum)
    return list(itertools.compress(roots, distinct(np.array([root.x for root in roots]), 1e-14))), "exact"


def _exact(field: SymbolicField, system: System) -> list[Root]:
    """Those of one smooth system, within the field's totals."""
    if (form := system.polynomial_form) is None:
        raise TooHard
    form = form._replace(equations=(*form.equations, *field.law_equations))
    return exact_roots(form, system.unknowns, field.signed, field.constants, lambda: field.initial)


def _exact_by_pieces(field: SymbolicField) -> list[Root]:
    """The roots of each smooth piece of the rates, where they are roots of the whole."""
    nodes = [switch.node for switch in field.pieces.switches]
    if not nodes:
        return _exact(field, field.system)
    if len(nodes) > MAX_SWITCHES or any(isinstance(node, Floor) for node in nodes):
        raise TooHard
    systems = field.model.derive(_smooth_systems, field.system, tuple(nodes))
    roots = [root for system in systems for root in _exact(field, system)]
    # One point cannot tell whether a continuum reaches the states where its piece applies.
    if any(root.continuum and not field.is_at_rest(root.x) for root in roots):
        raise TooHard
    return [root for root in roots if field.is_at_rest(root.x)]


def _smooth_systems(model: Model, system: System, nodes: tuple[sp.Expr, ...]) -> list[System]:
    pieces = []
    for choice in itertools.product((sp.S.One, sp.S.Zero), repeat=len(nodes)):
        with contextlib.suppress(ArithmeticError):
            pieces.append(decided(system.expressions, dict(zip(nodes, choice, strict=True))))
    return [System(model, system.names, rates) for rates in dict.fromkeys(pieces)]
