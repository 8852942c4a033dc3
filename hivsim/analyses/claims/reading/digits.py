"""What the digits of a typed number say: how fine it is, and what it may have been rounded from."""

import re
from decimal import Decimal
from typing import Any

import sympy as sp

from hivsim.language.tokens import typed_signs

PRINTED_CONSTANT = "printed("  # starts the name of a parameter that stands for a number in a formula
# 8681.2, -1.5e-3 or 1.5*10^-3, after typographic signs have been made plain.
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(?:[eE]([-+]?\d{1,3})|\*10(?:\^|\*\*)\(?([-+]?\d{1,3})\)?)?")


def _match(text: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(re.sub("[ _]", "", typed_signs(text)))


def last_digit(text: str) -> sp.Expr | None:
    """What the last printed digit of a number is worth; None for anything but a number."""
    if not (match := _match(text)):
        return None
    return sp.Integer(10) ** (int(Decimal(match[1]).as_tuple().exponent) + int(match[2] or match[3] or 0))


def significant_digits(text: str) -> tuple[int, int]:
    """Those of a number, and apart from them the zeros that end a whole number, which may only fill it up."""
    if not (match := _match(text)):
        return 0, 0
    digits = match[1].replace(".", "").lstrip("0")
    kept = digits if "." in match[1] else digits.rstrip("0")
    return len(kept), len(digits) - len(kept)


def unrounded(unit: Any) -> tuple[Any, Any]:
    """The middle and the radius of what a number has lost: half a unit either way if rounded, or one if cut off."""
    return unit / 4, abs(unit) * 3 / 4
