"""Whether a piece of a model came from SBML, and so was not typed by the user."""

from pathlib import Path

from hivsim.errors import InputError, Location
from hivsim.language.document import MAX_BYTES
from hivsim.language.text import decode, read_bytes

SBML_SUFFIXES = (".xml", ".sbml")
IMPORTED = "# Imported from SBML"  # the first line of what `hivsim import` writes


def is_from_sbml(where: Location | None) -> bool:
    """Whether a place is in an SBML file."""
    return where is not None and where.file.lower().endswith(SBML_SUFFIXES)


def is_imported(where: Location | None) -> bool:
    """Whether a place is in an SBML file, or in the YAML that was made from one."""
    if where is None or is_from_sbml(where):
        return where is not None
    try:
        return decode(read_bytes(Path(where.file), MAX_BYTES), where.file).startswith(IMPORTED)
    except InputError:
        return False
