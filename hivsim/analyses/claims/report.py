"""The verdicts on a paper's claims."""

from collections.abc import Sequence

from hivsim.analyses.claims.verdicts import Audit, Finding
from hivsim.analyses.claims.wording import listing, sentence
from hivsim.report.names import FileNames
from hivsim.report.parts import Part, Table

MAX_STEM_LENGTH = 40
MAX_SHOWN_LENGTH = 160  # of a printed claim in the table that people read; claims.csv has all of it
MAX_TERMINAL_ROWS = 12  # with more claims, the terminal shows the distinct errors alone
MEANINGS = (
    "Verdicts concern each statement as it is transcribed. Confirmed: shown exactly, or equal to its printed "
    "digits. Supported: no counterexample in the samples, which is not a proof. Refuted: false on every "
    "reasonable reading that was tried, with a witness that is written as a scenario to run. Undecided: for the "
    "reason given. A consequence is refuted only through an earlier slip. A doubtful transcription may not be "
    "what the paper prints, and is left out of the counts."
)
_OF_THE_VERDICT = ("id", "verdict", "printed", "computed", "detail", "source")
COLUMNS = (*_OF_THE_VERDICT, "witness", "cause", "conclusion", "doubtful")


def claims_part(audit: Audit) -> Part:
    names = FileNames()
    files = {id: names.claim(f"witness_{id[:MAX_STEM_LENGTH]}.yaml") for id in audit.witnesses}
    full = [tuple(files.get(f.id, "") if c == "witness" else getattr(f, c) for c in COLUMNS) for f in audit]
    rest = [f for f in audit if not f.is_refuted and not f.doubtful]
    return Part(
        "Claims",
        _lines(audit, next(iter(files.values()), "")),
        details=[MEANINGS],
        tables=[
            Table("claims", COLUMNS, full),
            _table("Distinct errors", audit.errors, is_long=False),
            _table("Consequences of earlier slips", [f for f in audit.refuted if f.cause]),
            _table("Claims that are not refuted", rest, len(audit) > MAX_TERMINAL_ROWS or bool(audit.errors)),
            _table("Doubtful transcriptions", audit.doubtful),
        ],
        summary={
            "verdicts": audit.counts,
            "distinct_errors": len(audit.errors),
            "doubtful": len(audit.doubtful),
            "claims": {finding.id: finding.verdict for finding in audit},
        },
        files={name: audit.witnesses[id] for id, name in files.items()},
        is_adverse=bool(audit.refuted),
    )


def _lines(audit: Audit, witness: str) -> list[str]:
    errors, counts = len(audit.errors), audit.counts
    undecided = [f.id for f in audit if f.verdict == "undecided" and not f.doubtful]
    consequences = _counted(len(audit.refuted) - errors, "consequence")
    rest = [
        consequences and f"{consequences} of earlier slips",
        *(f"{counts[verdict]} {verdict}" for verdict in ("confirmed", "supported") if counts[verdict]),
        f"{len(undecided)} undecided ({listing(undecided)})" if undecided else "",
        _counted(len(audit.doubtful), "doubtful transcription"),
    ]
    summed = ", ".join(filter(None, rest))
    if not errors:
        return [f"{_counted(len(audit), 'claim')}: {summed}."]
    return [
        f"{_counted(errors, 'distinct error')} in {_counted(len(audit), 'claim')}.",
        *([f"The rest, which claims.csv and the report explain: {summed}."] if summed else []),
        f"Each refuted claim has a scenario that shows it failing, such as {witness}.",
    ]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}" if count else ""


def _table(caption: str, findings: Sequence[Finding], is_long: bool = True) -> Table:
    rows = [
        (f.id, f.verdict, _statement(f), f"{sentence(f.doubtful)} {f.detail}" if f.doubtful else f.detail)
        for f in findings
    ]
    return Table("", ("claim", "verdict", "statement", "detail"), rows, caption, shown=True, is_long=is_long)


def _statement(finding: Finding) -> str:
    text = finding.description or finding.printed
    text = text if len(text) <= MAX_SHOWN_LENGTH else f"{text[: MAX_SHOWN_LENGTH - 4]} ..."
    return f"{text} [{finding.source}]" if finding.source else text
