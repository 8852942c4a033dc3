"""Over which values of the parameters a claim may be meant."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from flint import fmpq

from hivsim.algebra.rational_functions import Span
from hivsim.analyses.claims.reading.claim import Claim, Entry, readings_among
from hivsim.analyses.claims.rule import Case, Interpretation
from hivsim.analyses.claims.wording import listing
from hivsim.language import functions as fn
from hivsim.language.syntax import parse

LARGEST_COEFFICIENT = (
    9  # a larger whole number, like a decimal, is more likely a value than part of a formula
)


def particular_values(case: Case) -> Iterator[Interpretation]:
    """`b < 0.12` and `N <= 1000` have the scenario's values written in, so perhaps only what they name varies."""
    claim = case.claim
    conditions = sp.Tuple(*(entry.value for entry in claim.when)).free_symbols
    if claim.spec.vary is not None or readings_among(conditions) or not claim.spans:
        return
    is_plain = claim.kind == "holds" and not claim.when and not claim.symbols & set(claim.spans)
    if not (_has_values(claim) or (is_plain and _compares_with_a_number(claim))) or not case.is_refuted:
        return
    named = {*claim.symbols, *claim.drivers, *map(sp.Symbol, claim.spec.ranges)}
    spans = {symbol: span for symbol, span in claim.spans.items() if symbol in named}
    if not set(map(sp.Symbol, case.witness)) <= set(spans):
        names = ", ".join(symbol.name for symbol in spans)
        phrase = f"with all but {names} as in the scenario" if spans else "at the scenario's values"
        remedy = f"Add `vary: [{names}]` if that is meant, or else list all that varies."
        yield Interpretation("possible", claim.but(spans=spans), phrase, remedy, narrower=True)


def _has_values(claim: Claim) -> bool:
    entries = (*(e for e in claim.entries if e not in claim.numbers), *claim.when, *claim.region)
    texts = [*(e.text for e in entries if e.text), *claim.spec.definitions.values()]
    numbers = (node.text for text in texts for node in parse(text).walk() if node.kind == "number")
    return any(not digits.isdecimal() or int(digits[:9]) > LARGEST_COEFFICIENT for digits in numbers)


def _compares_with_a_number(claim: Claim) -> bool:
    """As in R0 > 1."""
    return all(any(side.is_Number and side for side in entry.value.args) for entry in claim.entries)


def shares(case: Case) -> Iterator[Interpretation]:
    """A parameter p that the rates have in 1 - p is a share, even if nobody gave it a `max`."""
    claim, family = case.claim, case.family
    if not family.spans or not case.is_refuted:
        return
    sums = [part for part in sp.Tuple(*family.model.rates).atoms(sp.Add) if abs(part.args[0]) == 1]
    rests = [1 - part / part.args[0] for part in sums]
    groups = [terms for rest in rests if set(terms := sp.Add.make_args(rest)) <= set(family.defaults)]
    groups = [terms for terms in groups if 0 <= sum(family.defaults[p] for p in terms) <= 1]
    at_witness = family.defaults | {sp.Symbol(name): x for name, x in case.witness.items()}
    if not any(sum(at_witness[p] for p in terms) > 1 for terms in groups):
        return
    found = {
        p: span for terms in groups for p in terms if (span := claim.spans.get(p)) and (span.low or 0) < 1
    }
    capped = {p: Span(span.low, min(span.high or fmpq(1), fmpq(1))) for p, span in found.items()}
    totals = [Entry("", "", fn.Less(sp.Add(*terms), 1)) for terms in groups if len(terms) > 1]
    names = listing(p.name for p in sp.ordered(found))
    yield Interpretation(
        "possible",
        claim.but(spans={**claim.spans, **capped}).assuming(*totals),
        f"with {names} taken as shares",
        "Give each share `max: 1`, and bound a sum of shares under `when`.",
        narrower=True,
    )
