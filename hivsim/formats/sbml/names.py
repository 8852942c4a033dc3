"""Names that are unique within one model."""

from __future__ import annotations

import itertools
from collections.abc import Iterable


class Names:
    """Hands out names that differ from each other and from those `taken`."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)

    def fresh(self, wanted: str) -> str:
        """`wanted`, or else `wanted_2`, `wanted_3` and so on."""
        numbered = (f"{wanted}_{k}" for k in itertools.count(2))
        name = next(name for name in itertools.chain([wanted], numbered) if name not in self.taken)
        self.taken.add(name)
        return name
