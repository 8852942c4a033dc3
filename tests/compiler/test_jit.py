"""Numba's cache follows every file that went into the machine code, and is never needed."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import hivsim

SOURCES = {
    "__init__": "",
    "constants": "STEP = 1",
    "inner": "from sample.constants import STEP\n@compiled\ndef step(x):\n    return x + STEP",
    "outer": "from sample.inner import step\n@compiled\ndef twice(x):\n    return step(step(x))",
}
CALL = "from sample.outer import twice; print(twice(0), len(twice.stats.cache_hits))"


@pytest.fixture
def call(tmp_path):
    """The result, and whether its code came from the cache."""
    (tmp_path / "sample").mkdir()
    for name, text in SOURCES.items():
        (tmp_path / "sample" / f"{name}.py").write_text(f"from hivsim.compiler.jit import compiled\n{text}")
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment["PYTHONPATH"] = str(Path(hivsim.__file__).parents[1])

    def run(first=""):
        command = [sys.executable, "-B", "-c", f"{first}\n{CALL}"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.stderr == ""
        return tuple(map(int, done.stdout.split()))

    return run


def test_a_change_to_a_called_function_or_a_constant_renews_the_caller(call, tmp_path):
    assert [call(), call()] == [(2, 0), (2, 1)]
    for name, old, new, expected in (("inner", "x + STEP", "x - STEP", -2), ("constants", "= 1", "= 5", -10)):
        path = tmp_path / "sample" / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))
        assert call() == (expected, 0)


def test_a_damaged_cache_is_made_again(call, tmp_path):
    call()
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:20])
    assert [call(), call()] == [(2, 0), (2, 1)]


@pytest.mark.parametrize(("function", "code"), [("makedirs", errno.EROFS), ("replace", errno.ENOSPC)])
def test_a_read_only_install_or_a_full_disk_only_costs_a_compilation(call, tmp_path, function, code):
    assert call(f"import os\ndef fail(*_, **__): raise OSError({code}, '')\nos.{function} = fail") == (2, 0)
    assert not list(tmp_path.rglob("*.nb?"))
