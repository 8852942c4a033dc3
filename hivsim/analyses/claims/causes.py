"""Which refuted claims only carry an earlier slip along, and whether a paper's conclusions survive each."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Sequence

import sympy as sp

from hivsim.analyses.claims.kinds.checks import Checker
from hivsim.analyses.claims.reading.claim import OF_A_JACOBIAN, R0, Claim, Entry
from hivsim.analyses.claims.slips import carrying
from hivsim.analyses.claims.verdicts import Finding, Undecided
from hivsim.analyses.claims.wording import listing
from hivsim.language import functions as fn

MAX_TRIES = 16  # of carrying a slip into one claim, the nearest earlier ones first
_THEOREMS = ("exists", "stable", "unstable", "globally_stable")

Judged = tuple[Claim, Finding]
Judge = Callable[[Claim], Finding]


def with_cause(
    claim: Claim, finding: Finding, earlier: Sequence[Judged], checker: Checker, judge: Judge
) -> Finding:
    """The cause is the first slip in the chain. What follows from a doubtful transcription is doubtful too."""
    if not finding.is_refuted:
        return finding
    slips = [(slip, found) for slip, found in reversed(earlier) if found.is_refuted]
    for slip, found in slips:
        if slip.id == claim.spec.follows_from:
            return _following(finding, found, f"The scenario says that it follows from {slip.id}.")
    carried = ((found, other) for slip, found in slips for other in carrying(slip, claim, checker))
    for found, other in itertools.islice(carried, MAX_TRIES):
        # Most fail at the scenario's values, which is quick to see.
        is_ruled_out = other.spans and judge(other.but(spans={})).is_refuted
        if not is_ruled_out and (again := judge(other)).holds:
            how = "It holds" if again.verdict == "confirmed" else "No counterexample is found"
            return _following(finding, found, f"{how} once the slip in {found.id} is carried along.")
    return finding


def _following(finding: Finding, earlier: Finding, sentence: str) -> Finding:
    doubtful = finding.doubtful or (
        f"it follows from {earlier.id}, which is doubtful" if earlier.doubtful else ""
    )
    return dataclasses.replace(finding, cause=earlier.cause or earlier.id, doubtful=doubtful).noting(sentence)


def with_conclusion(
    claim: Claim, finding: Finding, judged: Sequence[Judged], checker: Checker, judge: Judge
) -> Finding:
    """The conclusions are the claims that are marked so, or else the theorems on existence and stability."""
    if not finding.is_refuted or finding.doubtful:
        return finding
    marked = [found for other, found in judged if other.spec.conclusion]
    theorems = [found for other, found in judged if other.kind in _THEOREMS]
    conclusions = [found for found in marked or theorems if not found.doubtful]
    if finding in conclusions:
        return _concluding(finding, False, "This is itself a conclusion.")
    if fallen := [
        c.id for c in conclusions if c.is_refuted and (c.cause or c.id) == (finding.cause or finding.id)
    ]:
        return _concluding(
            finding, False, f"The same slip is behind a conclusion that fails: {listing(fallen)}."
        )
    with contextlib.suppress(Undecided):
        if threshold := _threshold(claim, checker, judge):
            return _concluding(finding, *threshold)
    if conclusions and all(c.holds for c in conclusions):
        return _concluding(finding, True, "The conclusions that are checked hold without it.")
    return finding.noting("No conclusion was found to fail through it." if conclusions else "")


def _concluding(finding: Finding, survives: bool, sentence: str) -> Finding:
    return dataclasses.replace(finding, conclusion="survives" if survives else "fails").noting(sentence)


def _threshold(slip: Claim, checker: Checker, judge: Judge) -> tuple[bool, str] | None:
    """Whether the slip leaves R0 on its side of 1, or the equilibrium as stable as it is, at the scenario's values."""
    plain = slip.but(spans={}, when=(), region=(), bare=(), factor=sp.S.One, drivers=())
    questions = (
        (
            plain.but(kind="holds", entries=(Entry("", "", fn.Less(1, R0)),), place=None),
            "R0 is",
            "above 1",
            "at most 1",
        ),
        (plain.but(kind="stable", entries=()), "the equilibrium is", "stable", "unstable"),
    )
    for question, subject, yes, no in questions:
        if question.kind == "stable" and slip.kind not in OF_A_JACOBIAN:
            continue
        if question.kind == "stable" and not question.place:
            question = question.but(place=checker.family(slip).usual_place())
        for other in itertools.islice(carrying(slip, question, checker), 1):
            answers = [judge(question), judge(other)]
            if all(answer.verdict != "undecided" for answer in answers):
                right, printed = (yes if answer.holds else no for answer in answers)
                if right == printed:
                    return True, f"At the scenario's values {subject} {right} either way."
                return (
                    False,
                    f"At the scenario's values {subject} {right}, and by the printed statement {printed}.",
                )
    return None
