"""Claims as authors and referees type them. They are model-labelled, from algebra, SymPy and SciPy.

An id starts with `true-` or `false-`, and `-from-x` says that it only carries along the slip of `false-x`.
"""

from pathlib import Path

import pytest

import hivsim

FILES = sorted((Path(__file__).parent / "labelled").glob("*.yaml"))
# These are true on one reading and false on another, or beyond the methods. All the others have to be decided.
UNDECIDED = {
    "age-cutoff": "true-on-the-whole-line",
    "fixed-duration": "false-r0-lifelong",
    "honeymoon": "true-late-peak false-never-above-10",
    "importation": "false-never-above-capacity",
    "infection-age": "true-r0-whole-line true-susceptibles-whole-line",
    "latency-age": "true-r0-all-ages true-delay-equation",
    "leaky-vaccine": "true-lower-branch",
    "newborn": "false-bare-dfe",
    "open-sirs": "false-semidefinite-at-saddle",
    "pulse-vaccination": "false-endemic-despite-pulses false-immune-bound",
    "quarantine-rounded": "true-r0-unrounded-inputs true-susceptibles-unrounded-inputs",
    "removal": "false-dfe-unstable",
    "rounded-inputs": "true-within-the-inputs-rounding",
    "sliding": "true-settles true-settles-number true-final true-global",
    "sqrt-culling": "true-extinction-global true-extinct-at-end false-rebound",
    "two-stable": "true-the-lower-state",
    "vectors": "true-more-with-vectors",
}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_no_verdict_is_wrong(path):
    audit = hivsim.run(path, only="claims").claims
    assert [f.id for f in audit if f.verdict == "undecided"] == UNDECIDED.get(path.stem, "").split()
    for finding in (f for f in audit if f.verdict != "undecided"):
        assert finding.holds == finding.id.startswith("true-"), (finding.id, finding.detail)
        if "-from-" in finding.id:
            assert finding.cause == "false-" + finding.id.partition("-from-")[2]
