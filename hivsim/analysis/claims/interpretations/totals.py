"""A closed population has the size of its initial values, which a paper may give another way."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import sympy as sp

from hivsim.analysis.claims.claim import R0, initial
from hivsim.analysis.claims.rule import Case, Interpretation
from hivsim.analysis.claims.setting import Setting
from hivsim.analysis.claims.wording import figure
from hivsim.model.model import Model

NEARLY = 0.05  # as with S = 1000 and I = 10 beside N = 1000


def named_total(case: Case) -> Iterator[Interpretation]:
    """A parameter that equals a conserved total may be its name, or equal it by chance."""
    claim, setting = case.claim, case.setting
    for law, total in zip(setting.laws, setting.totals, strict=True):
        members = tuple(x.name for x, weight in zip(setting.states, law, strict=True) if weight)
        for symbol, value in setting.defaults.items() if total.is_Number and total else ():
            if not math.isclose(value, float(total), rel_tol=NEARLY):
                continue
            is_a_size = _only_divides_contacts(setting, symbol) and (
                symbol in claim.symbols
                or symbol in claim.drivers
                or sp.Tuple(*setting.model.rates).has(symbol)
            )
            tied = claim.but(
                problem=claim.problem.with_model(claim.problem.model.derive(_tied, members, symbol / total))
            )
            phrase = f"with {symbol} as the conserved total"
            remedy = (
                f"If {symbol} is the total, write the initial values with it; if not, give it another value."
            )
            if value != float(total):
                if is_a_size:
                    yield Interpretation(
                        "possible", tied, f"{phrase}, which is {figure(float(total))}", remedy
                    )
            elif symbol in claim.drivers:
                yield Interpretation("rival", tied, phrase, remedy)
            elif symbol in setting.spans and (is_a_size or total != 1):
                held = claim.but(spans={s: span for s, span in claim.spans.items() if s != symbol})
                yield Interpretation("meant", held, "")
                if is_a_size and case.finding.holds:
                    yield Interpretation("rival", tied, phrase, remedy)
                    case.note(f"{symbol} is taken as the conserved total." * case.finding.holds)
                elif case.finding.holds:
                    yield Interpretation(
                        "rival", claim, f"if {symbol} equals the conserved total by chance", remedy
                    )
                return


def _only_divides_contacts(setting: Setting, symbol: sp.Symbol) -> bool:
    """As N does in b*S*I/N; or the rates do without it."""
    terms = [
        t for rate in setting.model.rates if rate.has(symbol) for t in sp.Add.make_args(sp.expand_mul(rate))
    ]
    states = set(setting.states)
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
    if any(entry.subject == R0 for entry in claim.entries) and case.setting.laws and case.is_refuted:
        model = claim.problem.model
        starts = {initial(name): case.setting.starts[initial(name)] for name in model.infected}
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
