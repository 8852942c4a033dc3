import pytest
from click.testing import CliRunner

import hivsim
from hivsim.cli.sbml import export_command, import_command
from tests.formats.sbml.building import SIR, event, parameter, saved


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(command, *args):
    return CliRunner().invoke(command, list(map(str, args)), catch_exceptions=False)


def test_import_writes_a_model_that_loads_to_the_same_equations(tmp_path):
    path = saved(
        tmp_path, *SIR, parameter("null", 1), parameter("NO", 0), event("time >= 5", {"NO": "max(null, S)"})
    )
    assert "infected: [...]" in invoke(import_command, path).stderr
    written, direct = hivsim.load("model.yaml"), hivsim.load(path)
    assert written.model.rates == direct.model.rates
    assert written.problem.events[0].changes == direct.problem.events[0].changes
    assert "- {name: recovery, from: I, to: R, rate: gamma*I}\n" in (tmp_path / "model.yaml").read_text()


def test_import_takes_the_infected_states_and_checks_them(tmp_path):
    path = saved(tmp_path, *SIR)
    assert "infected: [I]\n" in invoke(import_command, path, "--infected", "I", "--out", "-").stdout
    with pytest.raises(hivsim.InputError, match="'J' is not a state"):
        invoke(import_command, path, "--infected", "I,J")
    assert list(tmp_path.iterdir()) == [path]


def test_export_names_its_file_after_the_scenario_or_as_told(tmp_path):
    invoke(export_command, "omar")
    invoke(export_command, "omar", "--out", "new/copy.sbml")
    assert (tmp_path / "omar.xml").read_text() == (tmp_path / "new/copy.sbml").read_text()
    assert hivsim.load("omar.xml").model.rates == hivsim.load("omar").model.rates


def test_a_file_is_replaced_only_when_asked(tmp_path):
    (tmp_path / "omar.xml").write_text("mine")
    with pytest.raises(hivsim.InputError, match="--force"):
        invoke(export_command, "omar")
    assert (tmp_path / "omar.xml").read_text() == "mine"
    invoke(export_command, "omar", "--force")
    assert [path.read_text()[:5] for path in tmp_path.iterdir()] == ["<?xml"]


@pytest.mark.parametrize("command", [import_command, export_command])
def test_an_input_is_never_replaced(tmp_path, command):
    path = saved(tmp_path, *SIR)
    with pytest.raises(hivsim.InputError, match="is an input"):
        invoke(command, path, "--out", "model.xml", "--force")


def test_a_path_that_cannot_be_written_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(hivsim.InputError, match="cannot write"):
        invoke(export_command, "omar", "--out", "file/omar.xml")
