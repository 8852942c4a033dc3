"""Fixtures that all tests share."""

import csv
import json
import os
from dataclasses import dataclass
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import hivsim
from hivsim.cli.main import cli
from hivsim.dynamics.registry import KINDS
from tests import outside

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def outside_data():
    """The folder of published data that the project may not redistribute; see docs/architecture.md."""
    folder = Path(os.environ.get("HIVSIM_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("set HIVSIM_DATA to a folder with the outside data")
    return folder


@pytest.fixture
def outside_kind():
    """Registers the difference equations of `tests/outside.py`."""
    KINDS.append(outside.KIND)
    yield
    KINDS.remove(outside.KIND)


@dataclass
class Outcome:
    """What a command did. Tables and the summary are read from `folder`."""

    code: int
    out: str
    err: str
    folder: Path

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))

    def table(self, name):
        with (self.folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def column(self, name, heading):
        return [float(row[heading] or "nan") for row in self.table(name)]


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs hivsim in an empty folder. A failure that is not one of hivsim's own errors fails the test."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        arguments = list(map(str, arguments))
        result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        if "failed unexpectedly" in result.stderr:
            CliRunner().invoke(cli, ["--debug", *arguments], catch_exceptions=False)
        folder = arguments[arguments.index("--out") + 1] if "--out" in arguments else "outputs"
        return Outcome(result.exit_code, result.stdout, result.stderr, tmp_path / folder)

    return invoke


@pytest.fixture
def run_text(command):
    """Saves YAML (text or bytes) as case.yaml and runs it, without figures unless asked."""

    def run(text, *flags, verb="run", figures=False):
        Path("case.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        writing = [] if verb == "check" else ["--out", "out", *([] if figures else ["--no-figures"])]
        return command(verb, "case.yaml", *writing, *flags)

    return run


@pytest.fixture(scope="session")
def scenario_of():
    """A scenario from equations. Keys that a scenario has go there, and the rest into the model."""

    def build(equations, states, parameters=None, infected=(), **more):
        inner = {key: more.pop(key) for key in ("definitions", "flows") if key in more}
        model = {"states": states, "parameters": parameters or {}, "infected": list(infected), **inner}
        return hivsim.load({"model": {**model, "equations": equations}, **more})

    return build
