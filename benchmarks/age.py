"""Speed and memory of age-structured runs, beside first-order upwind with solve_ivp."""

from __future__ import annotations

import sys
import time

import numpy as np
from scipy.integrate import solve_ivp

import hivsim
from benchmarks.harness import best_time, measure, report
from hivsim.dynamics.simulate import simulate

LAST_AGE, YEARS, POINTS = 100.0, 100.0, 101
UPWIND_CELLS = 8000
MODEL = {
    "age": {"max": LAST_AGE},
    "states": {
        "S": {"density": True, "initial": "1000*exp(-0.04*a)", "boundary": "integral(fertility*(S + I + U))"},
        "I": {"density": True, "initial": "10*exp(-((a - 25)/8)^2)", "boundary": 0},
        "U": {"density": True, "boundary": 0},
        "A": {"density": True, "boundary": 0},
    },
    "infected": ["I", "U", "A"],
    "definitions": {
        "fertility": "if(a >= 15 and a < 45, 0.07, 0)",
        "mu": "0.005 + 0.0001*exp(0.08*a)",
        "activity": "exp(-((a - 28)/12)^2)",
        "force": "0.6*activity*integral(activity*(I + 0.1*U))/integral(activity*(S + I + U))",
    },
    "equations": {
        "S": "-(force + mu)*S",
        "I": "force*S - (0.2 + mu)*I",
        "U": "0.1*I - (0.02 + mu)*U",
        "A": "0.1*I + 0.02*U - (0.5 + mu)*A",
    },
}


def totals(cells: int | None, years: float = YEARS) -> np.ndarray:
    """Times by densities, from a problem that is read anew."""
    solver = {"age_step": LAST_AGE / cells} if cells else {}
    scenario = hivsim.load({"model": MODEL, "time": {"end": years, "points": POINTS}, "solver": solver})
    return simulate(scenario.problem).states


def upwind(cells: int) -> np.ndarray:
    """The same model by the method of lines, as it is commonly written."""
    h = LAST_AGE / cells
    a = (np.arange(cells) + 0.5) * h
    fertility, mu = 0.07 * ((a >= 15) & (a < 45)), 0.005 + 0.0001 * np.exp(0.08 * a)
    activity = np.exp(-(((a - 28) / 12) ** 2))

    def rates(t: float, y: np.ndarray) -> np.ndarray:
        S, I, U, A = x = y.reshape(4, cells)
        active = S + I + U
        infections = 0.6 * (activity @ (I + 0.1 * U)) / (activity @ active) * activity * S
        change = np.array(
            [-infections, infections - 0.2 * I, 0.1 * I - 0.02 * U, 0.1 * I + 0.02 * U - 0.5 * A]
        )
        change -= (mu + 1 / h) * x
        change[:, 1:] += x[:, :-1] / h
        change[0, 0] += fertility @ active
        return change.ravel()

    start = np.concatenate(
        [1000 * np.exp(-0.04 * a), 10 * np.exp(-(((a - 25) / 8) ** 2)), np.zeros(2 * cells)]
    )
    solution = solve_ivp(rates, (0, YEARS), start, t_eval=np.linspace(0, YEARS, POINTS), rtol=1e-5, atol=1e-6)
    return h * solution.y.reshape(4, cells, POINTS).sum(axis=1).T


def main() -> None:
    truth = totals(None)

    def error(found: np.ndarray) -> float:
        return float((np.abs(found - truth).max(axis=0) / truth.max(axis=0)).max())

    report(
        "4 densities, 1,000 cells, 100 years, read and run", best_time(lambda: totals(1000)), "s", at_most=2
    )
    report("  its error", error(totals(1000)))
    report("  its order, from 500 cells", np.log2(error(totals(500)) / error(totals(1000))), at_least=1.8)
    report("the same with the grid chosen for 1e-6", best_time(lambda: totals(None)), "s")
    for years in (YEARS, 20 * YEARS):
        cost = measure(sys.executable, "-c", f"from benchmarks.age import totals; totals(1000, {years})")
        report(
            f"memory of the process for {years:,.0f} years, 101 output times",
            cost.megabytes,
            "MB",
            at_most=300,
        )
    began = time.perf_counter()
    their_error, their_time = error(upwind(UPWIND_CELLS)), time.perf_counter() - began
    report(f"upwind with solve_ivp, {UPWIND_CELLS:,} cells", their_time, "s")
    report("  its error", their_error)
    cells = next(count for count in range(20, 2000, 20) if error(totals(count)) <= their_error)
    speed_up = their_time / best_time(lambda: totals(cells))
    report(f"speed-up at that error, with {cells} cells, read and run", speed_up, "times", at_least=20)


if __name__ == "__main__":
    main()
