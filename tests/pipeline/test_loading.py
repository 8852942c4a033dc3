"""Where a scenario comes from, and its limits."""

import pickle

import pytest

import hivsim
from hivsim.pipeline import papers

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


def test_a_file_wins_over_a_bundled_name_and_may_hold_a_bare_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "omar").write_text("states: {x: 1}\nequations: {x: -x}\ntime: {end: 3}", encoding="utf-8")
    scenario = hivsim.load("omar")
    assert (scenario.name, list(scenario.model.states), scenario.spec.time.end) == ("omar", ["x"], 3)


def test_a_setting_builds_on_the_scenario_s_value_wherever_it_has_the_name():
    scenario = hivsim.load({"model": DECAY, "parameters": {"k": "1 + 2"}}, {"k": "k*k + k"})
    assert scenario.model.parameters["k"].expression == 12


@pytest.mark.parametrize(("name", "section"), [("sharma-fig3", "figures"), ("bawa-table1", "tables")])
def test_one_figure_or_table_of_a_paper_leaves_out_the_others_and_the_claims(name, section):
    (item,) = papers.find(name)
    document = item.scenario({}).document
    assert document.keys() & {"figures", "tables", "claims"} == {section}
    assert list(document[section]) == [name.partition("-")[2]]
