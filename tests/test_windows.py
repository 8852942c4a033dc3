"""The product without fork and the other calls that only Unix has, and with Windows' encodings and names."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import hivsim
from hivsim.report import files

ROOT = Path(__file__).parents[1]
GRID = {
    "model": "omar",
    "time": {"points": 11},
    "measures": ["R0", "peak(I)", "equilibrium(I)"],
    "grid": {"beta1": {"from": 0.1, "to": 2, "points": 100}, "delta1": {"from": 0, "to": 1, "points": 50}},
}
# The caller takes no piece, so that even short work reaches the workers.
ONLY_WORKERS = """
import hivsim.parallel.processes
hivsim.parallel.processes.ProcessPool._work_on_next = lambda self: False
"""
UNGUARDED = f"""{ONLY_WORKERS}
print("started")
print(hivsim.run({GRID}, only="grid", workers=2).grid["equilibrium(I)"].tolist())
"""
COMMAND = f"{ONLY_WORKERS}\nfrom hivsim.cli.main import main\nmain()"


@pytest.fixture
def python(tmp_path):
    """Runs Python in a folder with an awkward name. Gives its output and how many processes there were."""
    (folder := tmp_path / "Études de β").mkdir()
    (started := tmp_path / "processes").mkdir()
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, [ROOT / "tests" / "like_windows", ROOT])),
        "PROCESS_FOLDER": str(started),
        "PYTHONIOENCODING": "cp1252",
        "PYTHONWARNDEFAULTENCODING": "1",
    }

    def run(*arguments, stdin=""):
        done = subprocess.run(
            [sys.executable, *arguments],
            input=stdin.encode(),
            capture_output=True,
            cwd=folder,
            env=environment,
            timeout=600,
        )
        assert (done.returncode, done.stderr.decode("cp1252")) == (0, "")
        return done.stdout.decode("cp1252"), len(list(started.iterdir()))

    run.folder = folder
    return run


@pytest.mark.parametrize("source", ["script", "stdin"])
def test_a_script_needs_no_main_guard(python, source):
    (python.folder / "script.py").write_text(UNGUARDED, encoding="utf-8")
    out, count = python("script.py") if source == "script" else python("-", stdin=UNGUARDED)
    first, numbers = out.splitlines()
    assert (first, count) == ("started", 2)
    assert json.loads(numbers) == hivsim.run(GRID, only="grid", workers=1).grid["equilibrium(I)"].tolist()


def test_commands_give_the_same_text_and_files_from_workers(python, command):
    arguments = ["reproduce", "sharma-fig3", "bawa-table1", "--out", "out"]
    out, count = python("-c", COMMAND, *arguments, "--workers", "2")
    assert count == 2
    here = command(*arguments, "--workers", "1")
    assert [line for line in out.splitlines() if "Wrote" in line] == [
        line for line in here.out.splitlines() if "Wrote" in line
    ]
    assert "\\u2500" not in out  # the rule of a table, which this code page lacks
    written = [path for path in here.folder.rglob("*.*") if path.suffix in (".csv", ".png", ".html")]
    assert len(written) >= 5
    for path in written:
        assert (python.folder / "out" / path.relative_to(here.folder)).read_bytes() == path.read_bytes()


def test_claims_and_an_age_structured_sweep_run(python):
    out, _ = python("-c", COMMAND, "audit", ROOT / "configs" / "audit.yaml", "--no-figures")
    assert "refuted" in out
    sweep = ["sweep", "I", "case.yaml", "--values", "1,2", "--workers", "2", "--no-figures"]
    model = "{age: {max: 10}, states: {I: 1, u: {density: true, initial: 0, boundary: I}}, equations: {I: -I, u: -u}}"
    (python.folder / "case.yaml").write_text(f"title: β\nmodel: {model}\ntime: {{end: 1}}", encoding="utf-8")
    assert python("-c", COMMAND, *sweep)[1] == 3


@pytest.mark.parametrize("out", ["nul", "results/CON.txt", "beta:0.3", "why?"])
def test_a_name_that_windows_reserves_is_refused(command, monkeypatch, out):
    monkeypatch.setattr(files, "IS_WINDOWS", True)
    outcome = command("run", "omar", "--out", out)
    assert outcome.code == 2
    assert f"Windows does not allow the name '{Path(out).name}'" in outcome.err
