"""Imports point one way, and only the command line prints."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import hivsim

PACKAGE = Path(hivsim.__file__).parent
LAYERS = [
    "errors",
    "progress",
    "quiet",
    "locking",
    "processes",
    "cluster",
    "workers",
    "config",
    "model",
    "solve",
    "analysis",
    "report",
    "library",
    "pipeline",
    "cli",
]
MODULES = sorted(
    path
    for path in PACKAGE.rglob("*.py")
    if path.relative_to(PACKAGE).parts[0] not in ("__init__.py", "__main__.py")
)


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def nodes(path, kind):
    return [node for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if isinstance(node, kind)]


def imported(path):
    plain = [alias.name for node in nodes(path, ast.Import) for alias in node.names]
    return plain + [
        f"{node.module}.{alias.name}" for node in nodes(path, ast.ImportFrom) for alias in node.names
    ]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_the_layers_before_it(layer):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__"}
    upward = [
        (path.name, name)
        for path in MODULES
        if layer_of(path) == layer
        for name in imported(path)
        if name.startswith("hivsim.") and name.split(".")[1] not in allowed
    ]
    assert upward == []


def test_every_module_is_in_a_layer():
    assert {layer_of(path) for path in MODULES} == set(LAYERS)


def test_only_the_command_line_prints_and_only_reports_plot():
    for path in MODULES:
        libraries = {name.split(".")[0] for name in imported(path)}
        calls = {getattr(node.func, "id", "") for node in nodes(path, ast.Call)}
        assert layer_of(path) == "cli" or not (libraries & {"click", "rich"} or "print" in calls), path
        assert layer_of(path) == "report" or "matplotlib" not in libraries, path


def test_nothing_evaluates_text():
    for path in MODULES:
        calls = {
            getattr(node.func, "id", None) or getattr(node.func, "attr", "") for node in nodes(path, ast.Call)
        }
        assert not calls & {"eval", "sympify", "parse_expr", "lambdify"}, path


def test_help_loads_no_scientific_library():
    code = "import sys, hivsim.cli.main; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=PACKAGE.parent
    )
    assert not set(loaded.stdout.split()) & {
        "numpy",
        "sympy",
        "scipy",
        "matplotlib",
        "pydantic",
        "numba",
        "rich",
    }
