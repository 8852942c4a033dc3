"""The rule for every verdict: refuted only if false on each reasonable interpretation, confirmed only if true on each.

An interpretation is the claim restated. Each source offers those of one sort, and each restated claim passes
through the later sources, so that interpretations combine.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from hivsim.analyses.claims.kinds.checks import check, family_of
from hivsim.analyses.claims.reading.claim import Claim
from hivsim.analyses.claims.statements.family import ModelFamily
from hivsim.analyses.claims.verdicts import Finding, Undecided
from hivsim.analyses.claims.wording import sentence
from hivsim.errors import HivsimError

Standing = Literal["meant", "convention", "possible", "rival"]


@dataclass(frozen=True)
class Interpretation:
    """`phrase` ends "It holds ...", and `remedy` says what to add. Without a `claim` it cannot be judged.

    Its standing says what it can do to the verdict on the claim as it stands:
    - `meant`: take its place.
    - `convention`, which authors commonly follow: confirm what would be refuted.
    - `possible`: leave undecided what would be refuted.
    - `rival`, as likely as the claim as it stands: leave undecided whatever the two disagree on.

    If both are refuted, the witness of a `narrower` one is reported, as it refutes both. One that
    `has_other_figures` is reported beside the first.
    """

    standing: Standing
    claim: Claim | None
    phrase: str
    remedy: str = ""
    narrower: bool = False
    has_other_figures: bool = False


class Case:
    """What a source looks at. The `finding`, by the later sources, is not computed before it is needed."""

    def __init__(self, claim: Claim, later: Sequence[Source]) -> None:
        self.claim, self._later = claim, later

    @functools.cached_property
    def family(self) -> ModelFamily:
        return family_of(self.claim)

    @functools.cached_property
    def finding(self) -> Finding:
        return self.judge(self.claim)

    def judge(self, claim: Claim) -> Finding:
        return judge(claim, self._later)

    def note(self, text: str) -> None:
        self.finding = self.finding.noting(text)

    @property
    def is_refuted(self) -> bool:
        return self.finding.is_refuted


Source = Callable[[Case], Iterable[Interpretation]]


def judge(claim: Claim, sources: Sequence[Source]) -> Finding:
    if not sources:
        return check(claim)
    case = Case(claim, sources[1:])
    try:
        for other in sources[0](case):
            if other.standing == "meant" and other.claim is not None:
                case.finding = case.judge(other.claim).noting(sentence(other.phrase))
            elif _may_change(case.finding, other.standing):
                is_brief = claim.is_brief or not other.narrower
                found = case.judge(other.claim.but(is_brief=is_brief)) if other.claim else None
                case.finding = _weighed(case.finding, other, found)
    except (Undecided, HivsimError, ArithmeticError):
        pass  # the source needs what the model lacks, such as an equilibrium, and so does its interpretation
    return case.finding


def _may_change(finding: Finding, standing: Standing) -> bool:
    if finding.is_vacuous:
        return standing == "convention"
    return finding.is_refuted or (finding.holds and standing == "rival")


def _weighed(first: Finding, other: Interpretation, second: Finding | None) -> Finding:
    """The verdict from those on the claim as it stands and on one more interpretation."""
    if second and second.holds and other.standing == "convention":
        return second.but(detail=f"It holds {other.phrase}. {second.detail}")
    if first.is_vacuous or (second and second.is_vacuous):
        return first
    if second and second.is_refuted and first.is_refuted:
        also = f"It fails {other.phrase} too. {second.detail}" * other.has_other_figures
        return second if other.narrower else first.noting(also)
    if second and second.holds and first.holds:
        is_weaker = (first.verdict, second.verdict) == ("confirmed", "supported")
        return second if is_weaker else first
    stands = f"It {'fails' if first.is_refuted else 'holds'} as it stands"
    failure = first.detail if first.is_refuted else ""
    if second is None:
        parts = [f"{stands}, but cannot be judged {other.phrase}.", failure]
    elif second.verdict == "undecided":
        parts = [f"{stands}.", failure, f"It is undecided {other.phrase}.", second.detail]
    elif second.is_refuted:
        parts = [f"{stands}, but fails {other.phrase}.", second.detail]
    else:
        holds = "holds" if second.verdict == "confirmed" else "has no counterexample in the samples"
        parts = [f"It {holds} {other.phrase}, but fails as it stands.", first.detail]
    return Finding("undecided", "", first.computed).noting(*parts, other.remedy)
