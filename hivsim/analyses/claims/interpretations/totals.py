"""A closed population has the size of its initial values, which a paper may give another way."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from hivsim.analyses.claims.reading.claim import R0, Claim, initial
from hivsim.analyses.claims.rule import Case, Interpretation, Standing
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.wording import figure, listing
from hivsim.model.model import Model

NEARLY = 0.05  # as with S = 1000 and I = 10 beside N = 1000


class _Total(NamedTuple):
    """A parameter that is near the `value` which the `members` conserve. One that `is_a_size` acts as such."""

    symbol: sp.Symbol
    members: tuple[str, ...]
    value: sp.Expr
    is_equal: bool
    is_a_size: bool


def named_total(case: Case) -> Iterator[Interpretation]:
    """A parameter that equals a conserved total may be its name, or equal it by chance."""
    claim, totals = case.claim, list(_totals(case.claim, case.family))
    varying = [
        t
        for t in totals
        if t.is_equal
        and t.symbol in case.family.spans.keys() - claim.drivers
        and (t.is_a_size or t.value != 1)
    ]

    def holding(held: Sequence[_Total]) -> Claim:
        return claim.but(spans={s: x for s, x in claim.spans.items() if s not in {t.symbol for t in held}})

    if varying:
        yield Interpretation("meant", holding(varying), "")
    for total in totals:
        if total.is_equal and total.symbol in claim.drivers:
            yield _as_totals("rival", holding(varying), [total])
        elif total.is_a_size and not total.is_equal:
            yield _as_totals("possible", holding(varying), [total])
    sizes = list({t.members: t for t in reversed(varying) if t.is_a_size}.values())[::-1]
    if sizes and case.finding.holds:
        yield _as_totals("rival", holding([t for t in varying if t not in sizes]), sizes)
        case.note(
            " ".join(f"{t.symbol} is taken as the conserved total." for t in sizes) * case.finding.holds
        )
    for total in (t for t in varying if not t.is_a_size and case.finding.holds):
        phrase = f"if {total.symbol} equals the conserved total by chance"
        yield Interpretation("rival", holding([t for t in varying if t != total]), phrase, _remedy(total))


def _totals(claim: Claim, family: ModelFamily) -> Iterator[_Total]:
    used = {*claim.symbols, *claim.drivers, *sp.Tuple(*family.model.rates).free_symbols}
    for law, total in zip(family.laws, family.totals, strict=True):
        members = tuple(x.name for x, weight in zip(family.states, law, strict=True) if weight)
        for symbol, value in family.defaults.items() if total.is_Number and total else ():
            if math.isclose(value, float(total), rel_tol=NEARLY):
                is_a_size = symbol in used and _only_divides_contacts(family, symbol)
                yield _Total(symbol, members, total, value == float(total), is_a_size)


def _as_totals(standing: Standing, claim: Claim, totals: Sequence[_Total]) -> Interpretation:
    model, first = claim.problem.model, totals[0]
    for total in totals:
        model = model.derive(_tied, total.members, total.symbol / total.value)
    phrase = f"with {listing(t.symbol.name for t in totals)} as the conserved total"
    phrase += "" if first.is_equal else f", which is {figure(float(first.value))}"
    return Interpretation(
        standing, claim.but(problem=claim.problem.with_model(model)), phrase, _remedy(first)
    )


def _remedy(total: _Total) -> str:
    return f"If {total.symbol} is the total, write the initial values with it; if not, give it another value."


def _only_divides_contacts(family: ModelFamily, symbol: sp.Symbol) -> bool:
    """As N does in b*S*I/N; or the rates do without it."""
    terms = [
        t for rate in family.model.rates if rate.has(symbol) for t in sp.Add.make_args(sp.expand_mul(rate))
    ]
    states = set(family.states)
    return all(
        len(term.free_symbols & states) > 1 and not (term * symbol).has(symbol)
        for term in terms
        if term.has(symbol)
    )


def _tied(model: Model, members: tuple[str, ...], factor: sp.Expr) -> Model:
    starts = dict(zip(model.states, model.initial, strict=True))
    return _starting(model, {name: starts[name] * factor for name in members})


def _starting(model: Model, values: dict[str, sp.Expr]) -> Model:
    starts = dict(zip(model.states, model.initial, strict=True)) | values
    states = {
        name: dataclasses.replace(state, expression=starts[name]) for name, state in model.states.items()
    }
    return dataclasses.replace(model, states=states)


def initial_susceptibles(case: Case) -> Iterator[Interpretation]:
    """R0 of a closed population is often given for the initial susceptibles, without the first cases."""
    claim = case.claim
    is_of_r0 = claim.kind != "trend" and any(entry.subject == R0 for entry in claim.entries)
    if is_of_r0 and case.family.laws and case.is_refuted:
        model = claim.problem.model
        starts = {initial(name): case.family.starts[initial(name)] for name in model.infected}
        if any(start != 0 for start in starts.values()):
            other = claim.mapped(lambda e: e.xreplace(starts))
            yield Interpretation(
                "possible",
                other.but(problem=claim.problem.with_model(model.derive(_without_cases))),
                "if R0 counts only those who are susceptible at the start",
                "Set the infected to 0 under the claim's `initial` if that is meant.",
            )


def _without_cases(model: Model) -> Model:
    return _starting(model, dict.fromkeys(model.infected, sp.S.Zero))
