"""Rows of a sum that are not called totals, but whose sizes show that they may be."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping

from hivsim.data.cells import folded

NEAR = 0.05  # estimates that are rounded to two digits differ by about this share from their total
EXACT = 0.001
_SEX = re.compile(r"\b(?:(female|women|girl|f\b)|(male|men|boy|m\b))")

Sizes = Mapping[str, float]
"""The positive value of each label, in the order of the file."""


def sex_in(label: str) -> int | None:
    """1 if a label is of women, and 2 if it is of men."""
    match = _SEX.search(folded(label))
    return match.lastindex if match else None


def total_of_rest(sizes: Sizes, tolerance: float) -> str | None:
    """The label that equals the others together, as a country does among its regions."""
    if len(sizes) < 3:
        return None
    *small, second, largest = sorted(sizes, key=sizes.__getitem__)
    # Two groups of one size beside a few people of neither are ordinary.
    if {sex_in(largest), sex_in(second)} == {1, 2}:
        return None
    few = sum(sizes[label] for label in small)
    gap = abs(sizes[largest] - sizes[second] - few)
    return largest if gap <= min(tolerance * sizes[largest], few / 2) else None


def likely_total(sizes: Sizes) -> str | None:
    """A label that seems to be the total of all the others, or of some."""
    largest = max(sizes, key=sizes.__getitem__)
    rest = {label: size for label, size in sizes.items() if label != largest}
    # The regions may stand under their country, and before their districts or after them.
    orders = [dict(items) for s in (sizes, rest) for items in (s.items(), list(s.items())[::-1])]
    found = (check(order) for order in orders for check in (_first_of_blocks, _first_of_levels))
    return total_of_rest(sizes, NEAR) or _total_of_sexes(sizes) or next(filter(None, found), None)


def _total_of_sexes(sizes: Sizes) -> str | None:
    """Adults, beside women, men and children."""
    sexed = [label for label in sizes if sex_in(label)]
    if len(sexed) != 2 or sex_in(sexed[0]) == sex_in(sexed[1]):
        return None
    both = sum(sizes[label] for label in sexed)
    return next((k for k in sizes if k not in sexed and math.isclose(sizes[k], both, rel_tol=NEAR)), None)


def _first_of_blocks(sizes: Sizes) -> str | None:
    """The first region, if each of several is followed by the districts that make it up."""
    values, start, split = list(sizes.values()), 0, 0
    while start < len(values):
        head, parts, end = values[start], 0.0, start + 1
        while end < len(values) and parts + values[end] / 2 < head:
            parts, end = parts + values[end], end + 1
        count = end - start - 1
        if not math.isclose(head, parts, rel_tol=NEAR if count > 1 else 0):
            return None
        start, split = end, split + (count > 1)
    return next(iter(sizes)) if split > 1 else None


def _first_of_levels(sizes: Sizes) -> str | None:
    """The first region, if all the regions come before all their districts."""
    running = list(itertools.accumulate(sizes.values()))
    is_half = (math.isclose(2 * part, running[-1], rel_tol=EXACT) for part in running[1 : len(running) // 3])
    return next(iter(sizes)) if any(is_half) else None
