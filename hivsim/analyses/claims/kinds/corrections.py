"""What to say of a wrong formula: the right one, or the difference, in the shortest form that can be found."""

import contextlib
from collections.abc import Iterator

import numpy as np
import sympy as sp

from hivsim.algebra.interval_arithmetic import Interval, Point, evaluate
from hivsim.algebra.rational_functions import work_limit
from hivsim.algebra.ring import Ring
from hivsim.algebra.simplify import tidy
from hivsim.analyses.claims.reading.claim import Claim, star
from hivsim.analyses.claims.statements.statement import Identity, Statement, agreement, in_halves
from hivsim.analyses.claims.verdicts import Finding
from hivsim.analyses.claims.wording import MAX_LISTED, formula_text, listing
from hivsim.analyses.equilibria import closed_form
from hivsim.dynamics.steady.disease_free import field_without_guards
from hivsim.language.printing import to_text
from hivsim.language.syntax import parse
from hivsim.parallel.time_limit import TooHard

WORK = 6e7  # products of terms, for each form
MAX_TIDIED_LENGTH = 900  # characters; a longer formula will not shrink enough to be shown


def corrected(claim: Claim, statement: Statement, point: Point, finding: Finding) -> Finding:
    """The finding with formulas for the entries that are wrong at `point`."""
    goal, family = statement.goal, statement.family
    if not isinstance(goal, Identity) or statement.needs_analyses or claim.is_brief:
        return finding
    values = goal.sides(evaluate(statement.expressions, point))
    wrong = [k for k, pair in enumerate(values) if agreement(*pair) is False]
    rights: dict[int, list[sp.Expr]] = {k: [] for k in wrong[:MAX_LISTED]}
    gaps: dict[int, list[sp.Expr]] = {k: [] for k in rights}
    identities, negated = set[int](), set[int]()
    for k in rights if goal.sides is in_halves else ():
        printed, right = in_halves(statement.expressions)[k]
        rights[k].append(right)
        gaps[k].append(printed - right)
    sums = {n: e for n, e in claim.names.items() if e.is_Add and e.free_symbols <= set(family.defaults)}
    for ring in _rings(statement, point):
        with contextlib.suppress(TooHard, ZeroDivisionError), work_limit(WORK):
            pairs = goal.sides([ring.ratio(e) for e in statement.expressions])
            identities |= {k for k, (a, b) in enumerate(pairs) if ring.is_zero(a - b)}
            negated |= {k for k in rights if ring.is_zero(pairs[k][0] + pairs[k][1])}
            names = {name: ring.ratio(e) for name, e in sums.items()}
            for k in rights:
                for forms, ratio in ((rights[k], pairs[k][1]), (gaps[k], pairs[k][0] - pairs[k][1])):
                    with contextlib.suppress(TooHard):
                        forms.append(ring.expression(ratio, names))
    computed, sentences = [], []
    texts = {entry.label: entry.text for entry in claim.entries}
    if flipped := [goal.labels[k] for k in rights if k in negated and goal.labels[k] in texts]:
        computed += [f"{label} = {_negated(texts[label])}" for label in flipped]
        sentences.append(f"Only the sign is wrong in {listing(flipped)}.")
    for k in (k for k in rights if goal.labels[k] not in flipped):
        label, (printed, value) = goal.labels[k], values[k]
        # At an equilibrium, "I is star(I)" is true but no help.
        own = {e.subject for e in claim.entries if e.label == label}
        if claim.kind != "equilibrium":
            own &= set(family.stars.values())
        right = _shortest(claim, [form for form in rights[k] if not form.has(*own)], point, value)
        gap = _shortest(claim, [form for form in gaps[k] if not form.has(*own)], point, printed - value)
        if own and not right:
            right = _shortest(claim, _closed_forms(statement, point, finding, *own), point, value)
        right = right if right != label else ""
        computed += [f"{label} = {right}"] if right else []
        if gap and (not right or len(gap) < len(right)):
            sentences.append(f"The printed {label} minus the right one is {gap}.")
        elif right:
            sentences.append(f"The right {label} is {right}.")
    others = [k for k in range(len(goal.labels)) if k not in wrong]
    if unproved := [goal.labels[k] for k in others if k not in identities]:
        sentences.append(f"Not wrong there, but not shown to be right: {listing(unproved)}.")
    elif others and len(claim.entries) > len(wrong):
        sentences.append("The other entries are identities.")
    formulas = "; ".join(computed) if len(computed) == len(rights) else finding.computed
    return finding.but(computed=formulas).noting(*sentences)


def _negated(text: str) -> str:
    return text[1:].strip() if text.startswith("-") and parse(text).kind != "+" else f"-({text})"


def _rings(statement: Statement, point: Point) -> Iterator[Ring]:
    """With the equilibrium's states as symbols, then on the charts that hold the point."""
    family, stars = statement.family, statement.family.stars.values() if statement.place else ()
    zero = frozenset(s for s in stars if point[s].is_zero())
    free = [s for s in (*family.spans, *statement.ranging, *stars) if s not in zero]
    yield Ring({s: family.span(s) for s in free}, family.held | dict.fromkeys(zero, sp.S.Zero))
    for closed in (True, False) if statement.symbols & set(stars) or statement.equalities else ():
        charts = [chart for chart in statement.charts(closed) or () if chart.zero == zero]
        if len(charts) == 1:
            yield charts[0].ring.copy()


def _closed_forms(statement: Statement, point: Point, finding: Finding, right: sp.Expr) -> list[sp.Expr]:
    family = statement.family
    if not statement.place or right not in family.stars.values():
        return []
    x = np.array([float(point[s].mid()) for s in family.stars.values()])
    formulas = closed_form.closed_form(field_without_guards(family.problem, finding.changes), x) or {}
    starred = {closed_form.star(name): star(name) for name in formulas}
    versions = (formulas, closed_form.explicit(formulas))
    return [forms[name].xreplace(starred) for forms in versions for name in forms if star(name) == right]


def _shortest(claim: Claim, forms: list[sp.Expr], point: Point, value: Interval) -> str:
    """Of the forms that do have this value at the witness."""
    named = {written: name for name, written in claim.names.items() if written.is_Add}
    forms = [form.xreplace(named) for form in forms]
    forms += [tidy(form) for form in dict.fromkeys(forms) if len(to_text(form)) < MAX_TIDIED_LENGTH]
    texts = [(text, form) for form in forms if (text := formula_text(form))]
    texts.sort(key=lambda pair: len(pair[0]) + pair[0].startswith("-"))
    values = ((text, evaluate([form.xreplace(claim.names)], point)[0]) for text, form in texts)
    return next((text for text, x in values if agreement(x, value)), "")
