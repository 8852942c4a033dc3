"""The error for valid SBML that hivsim does not run."""

from hivsim.errors import InputError, Location


class Unsupported(InputError):
    """A `feature`, a plural noun, that is refused by name so that it is never run wrongly."""

    def __init__(self, feature: str, where: Location | None, detail: str = "") -> None:
        remedy = "Rewrite that part of the model, or simulate it in COPASI or Tellurium."
        super().__init__(f"{feature} are not supported" + (f": {detail}" if detail else ""), where, remedy)
        self.feature = feature
