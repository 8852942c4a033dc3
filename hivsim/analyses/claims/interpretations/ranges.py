"""Over which values of the parameters, and for which size of a closed population, a claim may be meant."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp
from flint import fmpq

from hivsim.algebra.rational_functions import Span
from hivsim.analyses.claims.interpretations.numbers import redefined
from hivsim.analyses.claims.interpretations.rule import Case, Interpretation, Standing
from hivsim.analyses.claims.reading.claim import R0, Claim, Entry, by_symbol, initial, readings_among
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.wording import figure, listing
from hivsim.language import functions as fn
from hivsim.language.syntax import parse
from hivsim.model.model import Model

LARGEST_COEFFICIENT = 9  # a larger whole number, like a decimal, is more likely a value than a coefficient
NEARLY = 0.05  # as with S = 1000 and I = 10 beside N = 1000


def particular_values(case: Case) -> Iterator[Interpretation]:
    """`b < 0.12` and `N <= 1000` have the scenario's values written in, so perhaps only what they name varies."""
    claim = case.claim
    conditions = sp.Tuple(*(entry.value for entry in claim.when)).free_symbols
    if claim.spec.vary is not None or readings_among(conditions) or not claim.spans:
        return
    is_plain = claim.kind == "holds" and not claim.when and not claim.symbols & set(claim.spans)
    # As in R0 > 1.
    has_a_bound = is_plain and all(any(x.is_Number and x for x in e.value.args) for e in claim.entries)
    if not (_has_values(claim) or has_a_bound) or not case.is_refuted:
        return
    named = {*claim.symbols, *claim.drivers, *map(sp.Symbol, claim.spec.ranges)}
    spans = {symbol: span for symbol, span in claim.spans.items() if symbol in named}
    if not set(map(sp.Symbol, case.finding.changes)) <= set(spans):
        names = ", ".join(symbol.name for symbol in spans)
        phrase = f"with all but {names} as in the scenario" if spans else "at the scenario's values"
        remedy = f"Add `vary: [{names}]` if that is meant, or else list all that varies."
        yield Interpretation("possible", claim.but(spans=spans), phrase, remedy, narrower=True)


def _has_values(claim: Claim) -> bool:
    entries = (*(e for e in claim.entries if e not in claim.numbers), *claim.when, *claim.region)
    texts = [*(e.text for e in entries if e.text), *claim.spec.definitions.values()]
    numbers = (node.text for text in texts for node in parse(text).walk() if node.kind == "number")
    return any(not digits.isdecimal() or int(digits[:9]) > LARGEST_COEFFICIENT for digits in numbers)


def shares(case: Case) -> Iterator[Interpretation]:
    """A parameter p that the rates have in 1 - p is a share, even if nobody gave it a `max`."""
    claim, family = case.claim, case.family
    if not family.spans or not case.is_refuted:
        return
    sums = [part for part in sp.Tuple(*family.model.rates).atoms(sp.Add) if abs(part.args[0]) == 1]
    rests = [1 - part / part.args[0] for part in sums]
    groups = [terms for rest in rests if set(terms := sp.Add.make_args(rest)) <= set(family.defaults)]
    groups = [terms for terms in groups if 0 <= sum(family.defaults[p] for p in terms) <= 1]
    at_witness = family.defaults | by_symbol(case.finding.changes)
    if not any(sum(at_witness[p] for p in terms) > 1 for terms in groups):
        return
    spans = {p: claim.spans[p] for terms in groups for p in terms if p in claim.spans}
    capped = {p: Span(s.low, min(s.high or fmpq(1), fmpq(1))) for p, s in spans.items() if (s.low or 0) < 1}
    totals = [Entry(fn.Less(sp.Add(*terms), 1)) for terms in groups if len(terms) > 1]
    other = claim.but(spans={**claim.spans, **capped}, when=(*claim.when, *totals))
    phrase = f"with {listing(p.name for p in sp.ordered(capped))} taken as shares"
    remedy = "Give each share `max: 1`, and bound a sum of shares under `when`."
    yield Interpretation("possible", other, phrase, remedy, narrower=True)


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
    free = case.family.spans.keys() - claim.drivers
    varying = [t for t in totals if t.is_equal and t.symbol in free and (t.is_a_size or t.value != 1)]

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
        if case.finding.holds:
            case.note(" ".join(f"{t.symbol} is taken as the conserved total." for t in sizes))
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
    model, first = claim.model, totals[0]
    for total in totals:
        model = model.derive(_scaled, total.members, total.symbol / total.value)
    phrase = f"with {listing(t.symbol.name for t in totals)} as the conserved total"
    phrase += "" if first.is_equal else f", which is {figure(float(first.value))}"
    return Interpretation(standing, claim.with_model(model), phrase, _remedy(first))


def _remedy(total: _Total) -> str:
    return f"If {total.symbol} is the total, write the initial values with it; if not, give it another value."


def _only_divides_contacts(family: ModelFamily, symbol: sp.Symbol) -> bool:
    """As N does in b*S*I/N; or the rates do without it."""
    rates, states = [rate for rate in family.model.rates if rate.has(symbol)], set(family.states)
    terms = [t for rate in rates for t in sp.Add.make_args(sp.expand_mul(rate)) if t.has(symbol)]
    return all(len(term.free_symbols & states) > 1 and not (term * symbol).has(symbol) for term in terms)


def _scaled(model: Model, members: tuple[str, ...], factor: sp.Expr) -> Model:
    """With the initial values of the `members` times `factor`, and the others as they are."""
    starts = zip(model.states, model.initial, strict=True)
    return redefined(model, {name: x * factor if name in members else x for name, x in starts})


def initial_susceptibles(case: Case) -> Iterator[Interpretation]:
    """R0 of a closed population is often given for the initial susceptibles, without the first cases."""
    claim = case.claim
    is_of_r0 = claim.kind != "trend" and any(entry.subject == R0 for entry in claim.entries)
    if not (is_of_r0 and case.family.laws and case.is_refuted):
        return
    starts = {initial(name): case.family.starts[initial(name)] for name in claim.model.infected}
    if any(start != 0 for start in starts.values()):
        other = claim.substituting(starts).with_model(claim.model.derive(_scaled, claim.model.infected, 0))
        phrase = "if R0 counts only those who are susceptible at the start"
        remedy = "Set the infected to 0 under the claim's `initial` if that is meant."
        yield Interpretation("possible", other, phrase, remedy)
