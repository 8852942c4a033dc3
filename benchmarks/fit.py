"""Fitting: the cost and error of the South Africa example, a published problem, and the intervals' coverage."""

from __future__ import annotations

import dataclasses
import json
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import hivsim
from benchmarks import harness
from hivsim.analyses.fit.analysis import prepare
from hivsim.analyses.fit.estimate import fit

PERELSON = "petab/Perelson_Science1996/measurementData_Perelson_Science1996.tsv"
REFERENCE = {"c": 2.06, "delta": 0.53}
REPLICATES = 200  # a coverage of 95% is then measured with a standard error of 1.5 points
TRUTH = {"b": 0.9, "g": 0.3, "i0": 0.01, "R0": 3.0}
PEOPLE = 2000


def south_africa() -> None:
    with tempfile.TemporaryDirectory() as folder:
        cost = harness.hivsim("run", harness.ROOT / "configs/south-africa.yaml", "--out", folder, repeats=2)
        errors = json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))["fit"]["rmse"]
    harness.report("South Africa: the whole run, with profiles and figures", cost.seconds, "s", at_most=30)
    harness.report("South Africa: processor time", cost.cpu_seconds, "s")
    harness.report("South Africa: peak memory", cost.megabytes, "MB", at_most=500)
    harness.report("South Africa: RMSE of prevalence", errors["prevalence"], "% pt", at_most=0.4)
    harness.report("South Africa: RMSE of coverage", errors["coverage"], "% pt", at_most=2)


def perelson_scenario(data: Path) -> dict[str, Any]:
    """Viral decay under a protease inhibitor (Perelson and others, Science 271, 1996), as PEtab states it."""
    model = {
        "states": {"Tstar": 15061.32075, "Vin": 1.86e6, "Vni": 0},
        "parameters": {"NN": 480, "T0": 11000, "K0": 3.9e-7, "c": 1, "delta": 1},
        "equations": {"Tstar": "K0*T0*Vin - delta*Tstar", "Vin": "-c*Vin", "Vni": "delta*NN*Tstar - c*Vni"},
    }
    section = {
        "data": data,
        "observe": {"Vin + Vni": {"column": "measurement", "noise": "lognormal"}},
        "estimate": {name: {"from": 1e-5, "to": 1e5} for name in REFERENCE},
    }
    return {"model": model, "time": {"end": 7}, "analyses": [], "fit": section}


def perelson_by_scipy(data: Path) -> dict[str, float]:
    """The same optimum without hivsim, from the closed form of the viral load."""
    load, t = np.loadtxt(data, delimiter="\t", skiprows=1, usecols=(3, 4), unpack=True)

    def residuals(rates: np.ndarray) -> np.ndarray:
        c, delta = rates
        fast = 3.9e-7 * 11000 * 1.86e6 / (delta - c)
        slow = (15061.32075 - fast) * (np.exp(-delta * t) - np.exp(-c * t)) / (c - delta)
        return np.log((1.86e6 * np.exp(-c * t) + delta * 480 * (slow + fast * t * np.exp(-c * t))) / load)

    found = least_squares(residuals, list(REFERENCE.values()), xtol=1e-14, ftol=1e-14, gtol=1e-14)
    return dict(zip(REFERENCE, found.x.tolist(), strict=True))


def perelson() -> None:
    data = Path(os.environ.get("HIVSIM_DATA", "")) / PERELSON
    if not data.is_file():
        print("Perelson 1996: skipped; set HIVSIM_DATA to a folder with the outside data")
        return
    result, independent = hivsim.run(perelson_scenario(data)).fit, perelson_by_scipy(data)
    assert result is not None
    for name, reference in REFERENCE.items():
        found = result[name]
        label = f"Perelson {name} = {found.value:.5g} ({found.low:.3g} to {found.high:.3g}; reference {reference})"
        harness.report(f"{label} vs SciPy", abs(found.value / independent[name] - 1), at_most=1e-5)


def coverage(noise: str, draw: Callable[[np.ndarray], np.ndarray], replicates: int) -> None:
    """How often the intervals hold the truth, for 15 values of an SIS epidemic drawn from its closed form."""
    is_count, t = noise in ("poisson", "negbin"), np.arange(16.0)
    b, g, i0 = TRUTH["b"], TRUTH["g"], TRUTH["i0"]
    spread = 1 + i0 * b / (b - g) * np.expm1((b - g) * t)
    share = i0 * np.exp((b - g) * t) / spread
    means = PEOPLE * (np.diff(share + g / b * np.log(spread)) if is_count else share[:-1])
    model = {
        "states": {"s": "1 - i0", "i": "i0"},
        "infected": ["i"],
        "parameters": {"b": 1, "g": 0.5, "i0": 0.05},
        "flows": [
            {"name": "infection", "from": "s", "to": "i", "rate": "b*s*i"},
            {"from": "i", "to": "s", "rate": "g*i"},
        ],
    }
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "data.csv")
        data.write_text("t,y\n" + "".join(f"{k},1\n" for k in range(means.size)))
        observed = {
            "of": "infection" if is_count else "i",
            "scale": PEOPLE,
            "noise": noise,
            "per_period": is_count,
        }
        bounds = {
            "b": {"from": 0.05, "to": 20},
            "g": {"from": 0.005, "to": 20},
            "i0": {"from": 1e-5, "to": 0.5},
        }
        section = {"data": data, "observe": {"y": observed}, "estimate": bounds, "starts": 4}
        plan = prepare(hivsim.load({"model": model, "time": {"end": 15}, "fit": section}))
    held: Counter[str] = Counter()
    for _ in range(replicates):
        result = fit(
            dataclasses.replace(plan, series=(dataclasses.replace(plan.series[0], y=1.0 * draw(means)),))
        )
        held.update(name for name, truth in TRUTH.items() if result[name].low <= truth <= result[name].high)
    for name in TRUTH:
        harness.report(
            f"Coverage of {name} in {replicates} fits, {noise} noise", 100 * held[name] / replicates, "%"
        )


def main() -> None:
    """An argument sets the number of fits for each coverage."""
    south_africa()
    perelson()
    rng, replicates = np.random.default_rng(0), int(sys.argv[1]) if sys.argv[1:] else REPLICATES
    coverage("normal", lambda mean: rng.normal(mean, 40), replicates)
    coverage("lognormal", lambda mean: rng.lognormal(np.log(mean), 0.1), replicates)
    # Fits to counts take longer, so there are half as many.
    coverage("poisson", np.random.default_rng(1).poisson, replicates // 2)
    counts = np.random.default_rng(2)
    coverage("negbin", lambda mean: counts.negative_binomial(50, 50 / (50 + mean)), replicates // 2)


if __name__ == "__main__":
    main()
