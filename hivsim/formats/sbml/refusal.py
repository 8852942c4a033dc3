"""The error for valid SBML that hivsim does not run."""

from hivsim.errors import InputError, Location


class Unsupported(InputError):
    """A feature that is refused by name, so that it is never run wrongly."""

    feature = ""


def unsupported(feature: str, where: Location | None, detail: str = "") -> Unsupported:
    """The refusal of `feature`, a plural noun."""
    cause = f"{feature} are not supported" + (f": {detail}" if detail else "")
    error = Unsupported(
        cause, where, "Rewrite that part of the model, or simulate it in COPASI or Tellurium."
    )
    error.feature = feature
    return error
