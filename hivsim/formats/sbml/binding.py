"""libSBML, which is an optional dependency."""

from hivsim.errors import InputError

try:
    import libsbml
except ImportError as error:
    raise InputError(
        "SBML needs the package python-libsbml, which is not installed",
        None,
        "Install hivsim's `sbml` extra, or run: pip install python-libsbml",
    ) from error

__all__ = ["libsbml"]
