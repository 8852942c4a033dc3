"""Published models against libRoadRunner: `python -m benchmarks.biomodels FOLDER`.

Compares each trajectory, then times equilibria and R0 and checks both with libRoadRunner's own rates.
"""

from __future__ import annotations

import time
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

import hivsim
from benchmarks.roadrunner_reference import Rates, largest_error, reference_run
from hivsim.analyses.r0.analysis import reproduction
from hivsim.dynamics.at_rest import find_equilibria
from hivsim.dynamics.simulate import simulate
from hivsim.dynamics.steady.equilibrium import Equilibrium
from hivsim.dynamics.steady.reproduction import Reproduction
from hivsim.formats.sbml.refusal import Unsupported

TOLERANCE = 1e-5
SECONDS = 30
# Its trigger uses COPASI's stand-in for rateOf, which libRoadRunner does not read; there it never fires.
NO_REFERENCE = {(956, "Peak_Time")}
TIME = {"end": 250, "points": 251}  # past the last event of every model
HIV = (573, 663, 683, 707, 872, 874, 875, 876, 967)
# By BioModels number; model-labelled from each file's reactions. 922 is a life cycle with no infection.
INFECTED = {
    249: "I_1 I_2 I_1p I_2p",
    294: "I1 I2 Iv2 J1 J2",
    573: "V",
    663: "y v",
    683: "y",
    707: "Pathogen_Virus Single_Infected_Th_Cells Recombinant_Virus Double_Infected_Th_Cells",
    708: "I_a I_h",
    709: "I_a I_h",
    716: "I_b I_a",
    717: "I_b I_a",
    726: "E_d I_d E_h I_h",
    851: "I",
    872: "s2 s3 s12 s13 s14",
    874: "T_1 T_2 V",
    875: "T_i V_I V_NI",
    876: "I_Infected_CD4 V_Virus",
    950: "A_h I_h E_v I_v",
    955: "Infected Diagnosed Ailing Recognized Threatened",
    957: "Infected",
    958: "Exposed Infectious Super_spreaders Asymptomatic Hospitalised",
    960: "Exposed Infectious Asymptomatic Hospitalized",
    963: "Infected",
    964: "Exposed Infected_Symptomatic Infected_Asymptomatic Pathogen_0",
    967: "L E V",
    970: "Exposed Infected",
    978: "Exposed Infected",
    979: "Exposed Infected",
    982: "Infected",
    991: "exposed asymptomatic symptomatic detected",
    1045: "Infected",
}


@dataclass(frozen=True)
class Outcome:
    """`faults` are disagreements with libRoadRunner; `note` is a refusal, or why there is no R0."""

    number: int
    error: float | None = None
    equilibria: int = 0
    r0: float | None = None
    seconds: float = 0.0
    faults: tuple[str, ...] = ()
    note: str = ""

    @property
    def matches(self) -> bool:
        return self.error is not None and self.error <= TOLERANCE


def examine(path: Path) -> Outcome:
    number = int("".join(filter(str.isdigit, path.stem)) or 0)
    try:
        problem = hivsim.load(
            {"model": str(path), "infected": INFECTED.get(number, "").split(), "time": TIME}
        ).problem
    except Unsupported as refusal:
        return Outcome(number, note=f"refused: {refusal.feature}")
    run = simulate(problem)
    error = largest_error(
        run, reference_run(path, run.t, [n for n in run.names if (number, n) not in NO_REFERENCE])
    )
    began = time.process_time()
    equilibria, r0 = find_equilibria(problem), reproduction(problem)
    seconds = time.process_time() - began
    rates = Rates(path, list(problem.model.states))
    faults = [f"equilibrium {point.id}" for point in equilibria if not _is_confirmed(point, rates)]
    faults += [] if r0.value is None or _is_r0_confirmed(r0, rates) else ["R0"]
    return Outcome(
        number, error, len(equilibria), r0.value, seconds, tuple(faults), r0.note.partition(". ")[0]
    )


def _is_confirmed(point: Equilibrium, rates: Rates) -> bool:
    """Whether the rates vanish, and each eigenvalue is one of the Jacobian's with none further right."""
    x = np.array([point[name] for name in rates.ids])
    moving = np.isfinite(x)  # a state that only counts has no value at rest
    x = np.where(moving, x, 0.0)
    jacobian = rates.jacobian(x)[np.ix_(moving, moving)]
    at_rest = np.abs(rates(x)[moving]) <= TOLERANCE * (np.abs(jacobian) @ x[moving])
    eigenvalues = np.linalg.eigvals(jacobian)
    slack = TOLERANCE * np.abs(eigenvalues).max()
    found = all(np.abs(eigenvalues - value).min() <= slack for value in point.eigenvalues)
    return bool(at_rest.all() and found and eigenvalues.real.max() <= max(0, point.leading_real) + slack)


def _is_r0_confirmed(r0: Reproduction, rates: Rates) -> bool:
    """Whether the infection neither grows nor fades once new infections are divided by R0."""
    infected = [rates.ids.index(name) for name in r0.infected]
    x = np.array([r0.disease_free.get(name, 0.0) for name in rates.ids])
    jacobian = rates.jacobian(x)[np.ix_(infected, infected)]
    if not r0.value:
        return bool(np.linalg.eigvals(jacobian).real.max() < 0)
    eigenvalues = np.linalg.eigvals(jacobian - r0.F + r0.F / r0.value)
    return bool(abs(eigenvalues.real.max()) <= TOLERANCE * np.abs(np.diag(r0.V)).max())


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(folder: Path) -> None:
    outcomes = [examine(path) for path in sorted(folder.rglob("BIOMD*.xml"))]
    if not outcomes:
        raise click.UsageError(f"{folder} holds no BIOMD*.xml file")
    read = [o for o in outcomes if o.error is not None]
    print("model  difference  equilibria          R0  CPU s")
    for o in outcomes:
        r0 = "" if o.r0 is None else f"{o.r0:.6g}"
        figures = "" if o.error is None else f"{o.error:12.1e}{o.equilibria:12}{r0:>12}{o.seconds:7.2f}"
        print(f"{o.number:5}{figures}  {'WRONG: ' + ', '.join(o.faults) if o.faults else o.note}".rstrip())
    matching, timely = [o.number for o in read if o.matches], [o for o in read if o.seconds <= SECONDS]
    print(
        f"{len(outcomes)} models: {len(matching)} match to {TOLERANCE:g}, {len(outcomes) - len(read)} refused, "
        f"{len(read) - len(matching)} wrong (target: none wrong)\n"
        f"HIV models that match: {len(set(HIV) & set(matching))} (target: {len(HIV)})\n"
        f"within {SECONDS} s: {sum(o.equilibria > 0 for o in timely)} get equilibria, "
        f"{sum(o.r0 is not None for o in timely)} get R0; {sum(bool(o.faults) for o in read)} disagree"
    )
    raise SystemExit(int(any(o.faults or not o.matches for o in read)))


if __name__ == "__main__":
    main()
