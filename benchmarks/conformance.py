"""The SBML Test Suite's time-course cases: `python -m benchmarks.conformance FOLDER`.

A case passes at its own tolerances, is refused by the name of a feature, or is wrong. Any other error is wrong.
"""

from __future__ import annotations

import collections
import csv
import re
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

import hivsim
from hivsim.dynamics.simulate import simulate
from hivsim.formats.sbml.refusal import Unsupported
from hivsim.formats.sbml.source import open_source

CORE_TARGET = 0.98
VERDICTS = ("passed", "refused", "wrong")


@dataclass(frozen=True)
class Outcome:
    case: str
    verdict: str
    detail: str = ""


def find_cases(folder: Path) -> dict[str, Path]:
    """The SBML file of each time-course case below `folder`, at the highest level and version on offer."""
    cases = {}
    for settings in sorted(folder.rglob("*-settings.txt")):
        case = settings.name.removesuffix("-settings.txt")
        files = sorted(settings.parent.glob(f"{case}-sbml-l*.xml"))
        if files and _settings(settings).get("duration"):
            cases[case] = files[-1]
    return cases


def judge(case: str, path: Path) -> Outcome:
    """Runs one case as a user would, with the default solver settings."""
    try:
        detail = _mismatch(case, path)
    except Unsupported as refusal:
        return Outcome(case, "refused", refusal.feature)
    except Exception as error:
        detail = f"{type(error).__name__}: {str(error).splitlines()[0]}"
    return Outcome(case, "wrong" if detail else "passed", detail)


def _settings(path: Path) -> dict[str, str]:
    return {
        key.strip(): value.strip()
        for key, _, value in (x.partition(":") for x in path.read_text().splitlines())
    }


def _mismatch(case: str, path: Path) -> str:
    settings = _settings(path.with_name(f"{case}-settings.txt"))
    names, amounts, concentrations = (
        re.findall(r"\w+", settings.get(key, "")) for key in ("variables", "amount", "concentration")
    )
    start = float(settings["start"])
    time = {"start": start, "end": start + float(settings["duration"]), "points": int(settings["steps"]) + 1}
    scenario = hivsim.load({"model": str(path), "time": time})
    model, source = scenario.model, open_source(path)
    run = simulate(scenario.problem, extra=model.parameters)
    expected = np.loadtxt(path.with_name(f"{case}-results.csv"), delimiter=",", skiprows=1, ndmin=2)

    def column(name: str) -> np.ndarray:
        name = "t_" if name == "t" else name
        if name not in model.states and name not in model.outputs and np.ptp(run[name]):
            raise AssertionError(f"{name} varies, but is not a column of the trajectory")
        return run[name]

    for name, wanted in zip(names, expected.T[1:], strict=True):
        found, species = column(name), source.model.getSpecies(name)
        if species is not None and name in (
            concentrations if species.getHasOnlySubstanceUnits() else amounts
        ):
            found = found * column(species.getCompartment()) ** (1 if name in amounts else -1)
        agrees = np.abs(found - wanted) <= float(settings["absolute"]) + float(settings["relative"]) * np.abs(
            wanted
        )
        if not agrees.all():
            k = agrees.argmin()
            return f"{name} is {found[k]:.8g} at t = {run.t[k]:g}, not {wanted[k]:.8g}"
    return ""


def core_cases(folder: Path) -> set[str]:
    """The cases that an index.tsv, if there is one, marks as core."""
    rows = (
        row
        for index in folder.rglob("index.tsv")
        for row in csv.DictReader(index.read_text().splitlines(), delimiter="\t")
    )
    return {row["case"] for row in rows if row.get("core") == "yes"}


def _counts(outcomes: list[Outcome]) -> str:
    return ", ".join(f"{sum(o.verdict == verdict for o in outcomes)} {verdict}" for verdict in VERDICTS)


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--verbose", is_flag=True, help="List each refused case too.")
def main(folder: Path, verbose: bool) -> None:
    outcomes = [judge(case, path) for case, path in find_cases(folder).items()]
    if not outcomes:
        raise click.UsageError(f"{folder} holds no case of the SBML Test Suite (NNNNN-settings.txt)")
    for outcome in outcomes:
        if outcome.verdict == "wrong" or (verbose and outcome.verdict == "refused"):
            print(f"{outcome.case} {outcome.verdict}: {outcome.detail}")
    for feature, count in collections.Counter(
        o.detail for o in outcomes if o.verdict == "refused"
    ).most_common():
        print(f"{count:5} refused: {feature}")
    marked = core_cases(folder)
    core = [outcome for outcome in outcomes if outcome.case in marked]
    share = sum(outcome.verdict == "passed" for outcome in core) / len(core) if core else 1.0
    if core:
        print(f"{len(core)} core cases: {_counts(core)} ({share:.1%} pass; target {CORE_TARGET:.0%})")
    print(f"{len(outcomes)} cases: {_counts(outcomes)} (target: none wrong)")
    raise SystemExit(int(share < CORE_TARGET or any(outcome.verdict == "wrong" for outcome in outcomes)))


if __name__ == "__main__":
    main()
