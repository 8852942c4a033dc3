"""`hivsim.run` from Python."""

import numpy as np

import hivsim


def test_the_python_interface_gives_typed_results_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = hivsim.run(
        hivsim.load("omar", {"beta1": 0.44, "time.points": 3}), only=["simulate", "equilibria", "r0"]
    )
    assert results.R0 == results.summary["R0"] == 2
    assert results.trajectory.states.shape == (3, 5)
    assert np.all(results.equilibria.principal.eigenvalues.real < 0)
    assert list(tmp_path.iterdir()) == []
