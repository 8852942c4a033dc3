import numpy as np
import pytest

import hivsim


@pytest.fixture
def fit_of(tmp_path):
    """Fits a model to one series; `observed` are that series' keys, and `keys` further keys of the fit."""

    def fit(model, t, y, observed, estimate, time=None, **keys):
        path = tmp_path / "data.csv"
        path.write_text("t,y\n" + "".join(f"{a},{b}\n" for a, b in zip(t, y, strict=True)))
        bounds = {name: {"from": low, "to": high} for name, (low, high) in estimate.items()}
        section = {"data": path, "observe": {"y": observed}, "estimate": bounds, "starts": 4, **keys}
        scenario = {
            "model": model,
            "time": time or {"end": float(np.max(t)) + 1},
            "analyses": [],
            "fit": section,
        }
        return hivsim.run(scenario).fit

    return fit
