"""What reaches a pipe or a file is hivsim's own output, or an error that says why not."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NOISY = """
import os
from hivsim.cli.main import main
from hivsim.pipeline import papers

def items(usual=papers.items):
    os.write(1, b"lsoda--  warning")  # as the Fortran of older SciPy does
    return usual()

papers.items = items
main()
"""


def test_a_compiled_library_s_printing_does_not_spoil_json():
    done = subprocess.run(
        [sys.executable, "-c", NOISY, "reproduce", "--list", "--json"], capture_output=True, cwd=ROOT
    )
    assert "sharma-fig3" in json.loads(done.stdout)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_to_a_full_disk_is_one_clear_error():
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run(
            [sys.executable, "-m", "hivsim", "list"], stdout=full, stderr=subprocess.PIPE, cwd=ROOT, text=True
        )
    assert (done.returncode, done.stderr) == (
        1,
        "error: cannot write the output: the disk is full\nFree some space.\n",
    )


def test_output_sent_to_a_file_is_utf_8(tmp_path):
    (tmp_path / "case.yaml").write_text("states: {β: 1}\nequations: {β: -β}", encoding="utf-8")
    environment = {"PYTHONPATH": str(ROOT), "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    with (tmp_path / "shown.txt").open("wb") as file:
        command = [sys.executable, "-m", "hivsim", "check", "case.yaml"]
        subprocess.run(command, stdout=file, cwd=tmp_path, env=os.environ | environment, check=True)
    assert "-β" in (tmp_path / "shown.txt").read_text(encoding="utf-8")
