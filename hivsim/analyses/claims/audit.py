"""From claims to findings."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import TypeVar

import flint

from hivsim.algebra.interval_arithmetic import PRECISION
from hivsim.analyses.claims.causes import Judged, with_cause, with_conclusion
from hivsim.analyses.claims.interpretations import OF_DIGITS, SOURCES
from hivsim.analyses.claims.kinds.checks import Checker
from hivsim.analyses.claims.reading.claim import Claim
from hivsim.analyses.claims.remarks import with_its_scope, with_plausible_witness
from hivsim.analyses.claims.rule import judge
from hivsim.analyses.claims.verdicts import Finding
from hivsim.parallel.time_limit import bounded
from hivsim.progress import Progress, silent

CLAIM_SECONDS = 40.0  # of processor time; a last guard, as every search is bounded by counts

Result = TypeVar("Result")


def audit(claims: Sequence[Claim], progress: Progress = silent) -> tuple[Finding, ...]:
    """A finding for each claim."""
    checker, judged = Checker(), list[Judged]()

    def briefly(claim: Claim) -> Finding:
        return judge(claim.but(is_brief=True), checker, OF_DIGITS)

    for claim in claims:
        progress("claims", len(judged), len(claims))
        finding = dataclasses.replace(
            _finding(claim, checker),
            id=claim.id,
            source=str(claim.spec.source or ""),
            printed=claim.printed,
            description=str(claim.spec.description or ""),
            doubtful=str(claim.spec.doubtful or ""),
        )
        traced = _within_limits(functools.partial(with_cause, claim, finding, judged, checker, briefly))
        judged.append((claim, traced or finding))
    return tuple(
        _within_limits(functools.partial(with_conclusion, *pair, judged, checker, briefly)) or pair[1]
        for pair in judged
    )


def _finding(claim: Claim, checker: Checker) -> Finding:
    def judged(version: Claim) -> Finding | None:
        return _within_limits(lambda: judge(version, checker, SOURCES))

    if (finding := judged(claim)) is None:
        return Finding("undecided", "It is too large to decide within the limits of work.")
    family = checker.family(claim)
    finding = with_plausible_witness(claim, family, finding, judged)
    return _within_limits(functools.partial(with_its_scope, claim, family, finding)) or finding


def _within_limits(work: Callable[[], Result]) -> Result | None:
    with flint.ctx.workprec(PRECISION):
        return bounded(work, CLAIM_SECONDS)
