"""What a printed number may stand for."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy as sp

from hivsim.analyses.claims.interpretations.rule import Case, Interpretation
from hivsim.analyses.claims.reading.claim import Claim, Entry, initial, reads_a_run
from hivsim.analyses.claims.reading.digits import PRINTED_CONSTANT, last_digit, significant_digits, unrounded
from hivsim.analyses.claims.reading.read import read_claim
from hivsim.analyses.claims.wording import listing
from hivsim.language.arithmetic import literal
from hivsim.language.expressions import read_expression
from hivsim.language.text import Text
from hivsim.model.build import model_scope
from hivsim.model.model import Model, Quantity

ROUNDED_FROM = 3  # digits; a shorter input is exact
_ALMOST_ONE = 1 - sp.Rational(1, 10**6)


def cut_off_digits(case: Case) -> Iterator[Interpretation]:
    if case.is_refuted and (cut := _widened(case.claim, lambda e: e.unit if _length(e) > 1 else None)):
        yield Interpretation("convention", cut, "with a last digit cut off, not rounded")


def coarser_digits(case: Case) -> Iterator[Interpretation]:
    """52000 may be 52,300 to two digits, and 0.6 may be 0.667 cut short. So little is no confirmation."""

    def unit(entry: Entry) -> sp.Expr | None:
        digits, zeros = significant_digits(entry.text)
        spare = min(zeros, digits + zeros - 2)
        return entry.unit * 10 ** max(spare, 0) if entry.unit and (spare > 0 or _length(entry) == 1) else None

    if case.is_refuted and (coarse := _widened(case.claim, unit)):
        phrase = "if it is given to only one or two digits, or its last zeros only fill it up"
        yield Interpretation("possible", coarse, phrase, "Show which digits count, as in 5.2e4 or 3.0.")


def _length(entry: Entry) -> int:
    return sum(significant_digits(entry.text))


def _widened(claim: Claim, unit_of: Callable[[Entry], sp.Expr | None]) -> Claim | None:
    """With each number that has a `unit_of` standing for all that it may have been rounded or cut off from."""

    def widened(entry: Entry) -> Entry:
        if not entry.unit or entry.unit != last_digit(entry.text) or not (unit := unit_of(entry)):
            return entry
        shift, radius = unrounded(unit * sp.sign(entry.value))
        # A cut-off number is less than one unit short: 3.4 is not 3.5.
        return entry.but(value=entry.value + shift * _ALMOST_ONE, unit=2 * radius * _ALMOST_ONE)

    entries = tuple(map(widened, claim.entries))
    is_changed = entries != claim.entries and (claim.numbers or claim.is_general)
    return claim.but(entries=entries) if is_changed else None


def under_a_condition(case: Case) -> Iterator[Interpretation]:
    """A number is at the scenario's values. If these fail its condition, it can only be meant for all that meet it."""
    claim = case.claim
    if claim.numbers and claim.given and case.finding.is_vacuous:
        general, phrase = claim.but(is_general=True), "wherever its condition is met"
        if any(entry.unit for entry in claim.numbers):
            yield Interpretation("convention", general, phrase)
        else:
            yield Interpretation("meant", general, f"it is checked {phrase}")


def rounded_inputs(case: Case) -> Iterator[Interpretation]:
    """A paper computes with 1/70 and prints 0.0143, among its inputs or inside a formula."""
    if not case.is_refuted:
        return
    claim, constants = case.claim, dict[sp.Symbol, str]()
    model, roundings, names = claim.model.derive(_with_roundings, _typed_inputs(claim.scenario.document))
    number = functools.partial(_as_parameter, constants, PRINTED_CONSTANT, False)
    again = read_claim(claim.spec, claim.scenario, claim.problem.with_model(model), claim.id, number)
    used = {s: digits for s, digits in constants.items() if s in again.symbols}
    if not used and not (roundings and claim.numbers):
        return
    problem = again.problem.with_model(_with_parameters(again.model, used))
    units = {**roundings, **{s: float(_rounding_of(digits) or 0) for s, digits in used.items()}}
    spans = {s: span for s, span in again.spans.items() if s in claim.spans}
    reads_start = (
        reads_a_run(claim.symbols) or case.family.laws or claim.symbols & set(map(initial, model.states))
    )
    inputs = [name for name in names if reads_start or name not in model.states]
    rounded = listing(dict.fromkeys([*used.values(), *inputs] or names))
    each = "number by number " if len(claim.numbers) > 1 else ""
    phrase = f"{each}within what rounding may have taken from {rounded}"
    other = again.but(problem=problem, spans=spans, roundings=units, families=claim.families)
    yield Interpretation("possible", other, phrase, "Give more digits, or the fraction that was meant.")


def _typed_inputs(document: Mapping[str, Any]) -> tuple[tuple[str, Text], ...]:
    """The parameters and initial values, with their digits."""
    model = document["model"]
    parts = model.get("parameters"), model.get("states"), document.get("parameters"), document.get("initial")
    entries = {name: x for part in parts if isinstance(part, Mapping) for name, x in part.items()}
    texts = {n: x.get("value", x.get("initial")) if isinstance(x, Mapping) else x for n, x in entries.items()}
    return tuple((name, text) for name, text in texts.items() if isinstance(text, Text))


def _rounding_of(text: str) -> sp.Expr | None:
    """The worth of the last significant digit of a number that is long enough to be a rounding."""
    unit, (digits, zeros) = last_digit(text), significant_digits(text)
    return unit * 10**zeros if unit is not None and digits >= ROUNDED_FROM else None


def _as_parameter(found: dict[sp.Symbol, str], prefix: str, whole: bool, digits: str) -> sp.Expr:
    """Reads a decimal (or a `whole` number too) that may be a rounding as a parameter, which joins `found`."""
    if _rounding_of(digits) is None or not (whole or "." in digits):
        return literal(digits)
    found[symbol := sp.Symbol(f"{prefix}{digits})")] = digits
    return symbol


def redefined(model: Model, values: Mapping[str, sp.Expr]) -> Model:
    """With these formulas for parameters and initial values."""
    states, parameters = (
        {n: q.with_expression(values[n]) if n in values else q for n, q in group.items()}
        for group in (model.states, model.parameters)
    )
    return dataclasses.replace(model, states=states, parameters=parameters)


def _with_parameters(model: Model, digits: dict[sp.Symbol, str]) -> Model:
    more = {s.name: Quantity(s.name, literal(text)) for s, text in digits.items()}
    return dataclasses.replace(model, parameters={**model.parameters, **more}) if more else model


def _with_roundings(
    model: Model, inputs: tuple[tuple[str, Text], ...]
) -> tuple[Model, dict[sp.Symbol, float], list[str]]:
    """The model with a free parameter for each rounded input, their last digits' worth, and the inputs' names."""
    roundings, names, scope = dict[sp.Symbol, float](), [], model_scope(model)
    for name, text in inputs:
        if name not in model.free and (model.grouping or name not in {*model.states, *model.parameters}):
            continue
        # In a formula, such as 1/365, a whole number is exact.
        constants, whole = dict[sp.Symbol, str](), last_digit(text) is not None
        number = functools.partial(_as_parameter, constants, f"rounded({name}, ", whole)
        expression = read_expression(text, dataclasses.replace(scope, number=number))
        if not constants or expression.has(sp.Symbol(name)):
            continue
        names.append(name)
        units = {s: _rounding_of(digits) for s, digits in constants.items()}
        if name in model.free:
            typed = {s: literal(digits) for s, digits in constants.items()}
            moved = (expression.xreplace({**typed, s: typed[s] + unit}) for s, unit in units.items())
            roundings[sp.Symbol(name)] = max((float(x - expression.xreplace(typed)) for x in moved), key=abs)
        else:
            roundings |= {s: float(unit or 0) for s, unit in units.items()}
            model = _with_parameters(redefined(model, {name: expression}), constants)
    return model, roundings, names
