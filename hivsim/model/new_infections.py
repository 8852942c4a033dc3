"""Which gains of the infected states are new infections. Roles come from structure, never from names."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import sympy as sp

from hivsim.compiler.evaluate import Function
from hivsim.language.arithmetic import substitute
from hivsim.language.expressions import T
from hivsim.language.functions import Greatest, Magnitude
from hivsim.model.model import Model
from hivsim.model.values import parameter_vector

MAX_PIECES = 2000  # of one term; a larger product is judged whole


def new_infections(model: Model) -> dict[str, sp.Expr]:
    """The rate of new infections into each infected state that has any, as written.

    Unless the model states them, they are the flows from uninfected to infected states, and the other gains
    that come from contact: those that vanish without the infected and also without the susceptible.
    """
    return model.derive(_new_infections)


def _new_infections(model: Model) -> dict[str, sp.Expr]:
    if model.new_infections is not None:
        return {name: rate.expression for name, rate in model.new_infections.items()}
    reader = _Reader(model)
    terms = {name: reader.loose_terms(name) for name in model.states}
    pieces = {name: [piece for _, parts in terms[name] for piece in parts] for name in model.states}
    infected_lose, others_lose = (
        [p for name in model.states if (name in model.infected) == side for p in pieces[name] if p.sign < 0]
        for side in (True, False)
    )
    transfers = _transfers(infected_lose, others_lose)
    chosen = {
        name: [
            p
            for p in pieces[name]
            if p.sign > 0 and p.needs_infected and p.needs_uninfected and not transfers(p)
        ]
        for name in model.infected
    }
    flows = [
        f for f in model.flows if f.source and f.source not in model.infected and f.target in model.infected
    ]
    explicit = {flow.target for flow in flows} | {name for name in chosen if chosen[name]}
    for name in (name for name in model.infected if name not in explicit):
        chosen[name] = [p for p in pieces[name] if p.sign > 0 and p.needs_infected and p.has_pool]
    if not flows and not any(chosen.values()):
        chosen = {
            name: reader.last_resort(pieces[name], {p.varying for p in others_lose})
            for name in model.infected
        }
    split = {}
    for name in model.infected:
        parts = [flow.rate for flow in flows if flow.target == name]
        for term, own in terms[name]:
            new = [piece.expression for piece in own if piece in chosen[name]]
            parts += [term] if new and len(new) == len(own) else new
        if parts:
            split[name] = sp.Add(*parts)
    return split


def _transfers(infected_lose: list[_Piece], others_lose: list[_Piece]) -> Callable[[_Piece], bool]:
    """Tells a gain that only another infected state loses: a transfer, even if contact triggers it."""
    exact = [{-piece.expression for piece in side} for side in (infected_lose, others_lose)]
    alike = [{piece.varying for piece in side} for side in (infected_lose, others_lose)]

    def is_transfer(gain: _Piece) -> bool:
        if gain.expression in exact[0] or gain.expression in exact[1]:
            return gain.expression not in exact[1]
        return gain.varying in alike[0] and gain.varying not in alike[1]

    return is_transfer


def _with_positive_divisors(product: sp.Expr) -> sp.Expr:
    """-x/(-S - I) as x/(S + I), so that the constant has the sign of the whole."""

    def is_negative(factor: sp.Expr) -> bool:
        is_divisor = factor.is_Pow and factor.exp == -1 and factor.base.is_Add
        return is_divisor and all(term.could_extract_minus_sign() for term in factor.base.args)

    return sp.Mul(*(-((-f.base) ** -1) if is_negative(f) else f for f in sp.Mul.make_args(product)))


@dataclass(frozen=True, eq=False)
class _Piece:
    """A product in an equation. A pool is a factor such as 1 - i, which stands for the susceptibles."""

    expression: sp.Expr
    varying: sp.Expr
    sign: float
    needs_infected: bool
    needs_uninfected: bool
    has_pool: bool


class _Reader:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.states, self.infected = set(model.state_symbols), set(map(sp.Symbol, model.infected))
        self.inlined = {s: e for s, e in model.expansions.items() if e.free_symbols & self.states}
        infected = np.array([name in model.infected for name in model.states])
        x = np.linspace(0.011, 0.019, len(infected)) / len(infected)
        # Columns: everyone present, no infected, no uninfected. A zero parameter would hide a term's sign.
        self.probe = [
            0.0,
            *np.transpose([x, x * ~infected, x * infected]),
            *(p or 1e-3 for p in parameter_vector(model)),
        ]

    def loose_terms(self, name: str) -> list[tuple[sp.Expr, list[_Piece]]]:
        """The terms of a state's equation whose other end is not stated by a flow."""
        flows = [flow for flow in self.model.flows if name in (flow.source, flow.target)]
        if flows:
            written = [f.rate if f.target == name else -f.rate for f in flows if None in (f.source, f.target)]
        else:
            written = list(sp.Add.make_args(self.model.equations[name].expression))
        return [(term, self.pieces(term)) for term in written]

    def pieces(self, term: sp.Expr) -> list[_Piece]:
        products = list(itertools.islice(self.distributed(substitute(term, self.inlined)), MAX_PIECES + 1))
        products = products if len(products) <= MAX_PIECES else [substitute(term, self.inlined)]
        split = [_with_positive_divisors(p).as_independent(*self.states, as_Add=False) for p in products]
        symbols = [T, *self.model.state_symbols, *self.model.free_symbols]
        values = Function.of(symbols, [self.model.expand(part) for pair in split for part in pair]).bulk(
            self.probe
        )
        return [
            _Piece(
                product,
                varying,
                np.sign(constant[0]) or (-1.0 if product.could_extract_minus_sign() else 1.0),
                bool(varying.free_symbols & self.infected) and not abs(probed[1]) > 0,
                bool(varying.free_symbols & (self.states - self.infected)) and not abs(probed[2]) > 0,
                any(self.is_pool(factor) for factor in sp.Mul.make_args(varying)),
            )
            for product, (_, varying), constant, probed in zip(
                products, split, values[::2], values[1::2], strict=True
            )
        ]

    def is_pool(self, factor: sp.Expr) -> bool:
        if isinstance(factor, Greatest | Magnitude):
            return all(arg == 0 or self.is_pool(arg) for arg in factor.args)
        if not factor.is_Add:
            return False
        losses = [term for term in factor.args if term.could_extract_minus_sign()]
        return (
            all(term.free_symbols & self.states for term in losses)
            and any(term.free_symbols & self.infected for term in losses)
            and any(term not in losses and not self.vanishes_without_infection(term) for term in factor.args)
        )

    def vanishes_without_infection(self, term: sp.Expr) -> bool:
        factors = [
            sp.Add.make_args(factor)
            for factor in sp.Mul.make_args(term)
            if not factor.is_Pow or factor.exp != -1
        ]
        return any(all(part.free_symbols & self.infected for part in parts) for parts in factors)

    def distributed(self, node: sp.Expr) -> Iterator[sp.Expr]:
        """The terms of an expression, with pools, denominators and sums of parameters left whole."""
        if node.is_Add:
            for arg in node.args:
                yield from self.distributed(arg)
        elif node.is_Mul:
            # 1 - exp(-force) is a probability of infection, and has no meaning in parts.
            opened = [
                list(itertools.islice(self.distributed(arg), MAX_PIECES + 1)) if self.opens(arg) else [arg]
                for arg in node.args
            ]
            yield from itertools.starmap(sp.Mul, itertools.product(*opened))
        else:
            yield node

    def opens(self, factor: sp.Expr) -> bool:
        if not factor.is_Add or not factor.free_symbols & self.states or self.is_pool(factor):
            return False
        return not (len(factor.args) == 2 and factor.args[0] == 1 and factor.args[1].has(sp.exp, sp.Pow))

    def last_resort(self, pieces: list[_Piece], lost_by_uninfected: set[sp.Expr]) -> list[_Piece]:
        """Gains that an uninfected state loses, or b*i where b*i*(1 - i) has been multiplied out."""
        losses = {-piece.expression for piece in pieces if piece.sign < 0}
        return [
            piece
            for piece in pieces
            if piece.sign > 0
            and (
                piece.varying in lost_by_uninfected
                or any(piece.expression * i in losses for i in self.infected)
            )
        ]
