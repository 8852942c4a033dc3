"""What pyproject.toml allows. `make check-install` runs hivsim with the lowest of it."""

import runpy
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.test_layers import MODULES, imported

ROOT = Path(__file__).parents[1]
PINS = runpy.run_path(ROOT / "scripts" / "check_install.py")["lowest_versions"](ROOT / "pyproject.toml")
LOWEST = {canonicalize_name(Requirement(pin).name): Version(pin.partition("==")[2]) for pin in PINS}
PINNED_BY = {"pydantic-core": "pydantic", "markupsafe": "jinja2", "distributed": "dask"}


@pytest.mark.parametrize(
    ("name", "version"),
    [
        ("pydantic", "2.10.3"),  # has no ModelWrapValidatorHandler
        ("python-flint", "0.8.0"),  # float() refuses its fractions
        ("numpy", "2.0.0"),  # unique() along an axis gives indices of another shape
    ],
)
def test_a_version_that_is_known_to_fail_is_not_allowed(name, version):
    assert LOWEST[name] > Version(version)


def test_every_library_that_is_imported_has_a_lower_bound():
    providers = packages_distributions()
    modules = {name.partition(".")[0] for path in MODULES for name in imported(path)} - {"hivsim"}
    used = {canonicalize_name(name) for module in modules for name in providers.get(module, ())}
    assert "scipy" in used
    assert {PINNED_BY.get(name, name) for name in used} <= set(LOWEST)
