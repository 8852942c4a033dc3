"""What an audit finds."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

Verdict = Literal["confirmed", "supported", "refuted", "undecided"]
VERDICTS: tuple[Verdict, ...] = ("confirmed", "supported", "refuted", "undecided")
# A claim in several parts gets the first of these that any part has.
_WORST_FIRST: tuple[Verdict, ...] = ("refuted", "undecided", "supported", "confirmed")


class Undecided(Exception):
    """A claim cannot be judged; the message is the reason, as a sentence."""

    @property
    def finding(self) -> Finding:
        return Finding("undecided", str(self), is_vacuous=isinstance(self, Vacuous))


class Vacuous(Undecided):
    """No case meets the conditions; `is_proved` if that, or the goal, has also been shown exactly."""

    is_proved = False


@dataclass(frozen=True)
class Witness:
    """Where a claim fails: what differs from the claim's own scenario, and the values to `sweep` for a trend."""

    parameters: Mapping[str, float] = field(default_factory=dict)
    initial: Mapping[str, float] = field(default_factory=dict)
    sweep: Mapping[str, Sequence[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Finding:
    """The verdict on one claim. `samples` counts the cases that were tried where it is `supported`.

    Of a refuted claim, `cause` is the id of the earlier one whose slip it carries along, if any, and
    `conclusion` says whether the paper's conclusions survive it, where that is known.
    `doubtful` is why its transcription is in doubt. It `is_vacuous` if no case meets its conditions.
    """

    verdict: Verdict
    detail: str
    computed: str = ""
    witness: Witness | None = None
    samples: int = 0
    id: str = ""
    source: str = ""
    printed: str = ""
    description: str = ""
    cause: str = ""
    conclusion: Literal["survives", "fails", ""] = ""
    doubtful: str = ""
    is_vacuous: bool = False

    but = dataclasses.replace

    @property
    def holds(self) -> bool:
        return self.verdict in ("confirmed", "supported")

    @property
    def is_refuted(self) -> bool:
        return self.verdict == "refuted"

    @property
    def changes(self) -> Mapping[str, float]:
        """The parameters that differ from the scenario's where it fails."""
        return self.witness.parameters if self.witness else {}

    def confirmed_as(self, detail: str) -> Finding:
        """With this detail if it is confirmed."""
        return self.but(detail=detail) if self.verdict == "confirmed" else self

    def noting(self, *sentences: str) -> Finding:
        return self.but(detail=" ".join(filter(None, [self.detail, *sentences])))


UNKNOWN = Finding("undecided", "")


def supported(samples: int, of: str = "seeded samples") -> Finding:
    detail = f"No counterexample in {samples:,} {of}; this is not a proof."
    return Finding("supported", detail, samples=samples)


def worst(findings: Sequence[Finding]) -> Finding:
    """The finding that decides a claim which needs all of them."""
    return min(findings, key=lambda finding: _WORST_FIRST.index(finding.verdict))


@dataclass(frozen=True)
class Audit:
    """The findings in the order of the claims; `audit["a3"]` is the one with that id.

    `witnesses` holds, by id, a scenario in YAML that shows each refuted claim failing.
    Doubtful transcriptions are among the `findings` and the `doubtful`, and in no other list or count.
    """

    findings: tuple[Finding, ...]
    witnesses: Mapping[str, str] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __len__(self) -> int:
        return len(self.findings)

    def __getitem__(self, id: str) -> Finding:
        return {finding.id: finding for finding in self.findings}[id]

    @property
    def refuted(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.is_refuted and not finding.doubtful)

    @property
    def errors(self) -> tuple[Finding, ...]:
        """The distinct ones: refuted, and not for an earlier slip."""
        return tuple(finding for finding in self.refuted if not finding.cause)

    @property
    def doubtful(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.doubtful)

    @property
    def counts(self) -> dict[Verdict, int]:
        return {v: sum(f.verdict == v and not f.doubtful for f in self.findings) for v in VERDICTS}
