"""Where a scenario comes from, and its limits."""

import pickle

import pytest

import hivsim

DECAY = {"states": {"x": 1}, "parameters": {"k": 1}, "equations": {"x": "-k*x"}}


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"model": [1]}, "should be a name, a path or a mapping"),
        ({"model": "mine.yaml"}, "is a scenario, not a model"),
        ({"model": "."}, "is a folder"),
        ({"model": DECAY, "solver": {"method": "rk4", "step": 1e-9}}, "fixed steps"),
    ],
)
def test_what_is_refused(tmp_path, monkeypatch, scenario, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.yaml").write_text("model: omar", encoding="utf-8")
    with pytest.raises(hivsim.InputError, match=words):
        hivsim.load(scenario)


def test_a_scenario_can_be_pickled_with_its_sections():
    results = hivsim.run({"model": DECAY, "analyses": [], "sweep": {"k": [1, 2]}, "time": {"end": 1}})
    again = pickle.loads(pickle.dumps(results.scenario))
    assert again.spec.sweep["k"].numbers() == (1, 2)
    assert hivsim.run(again).summary == results.summary
