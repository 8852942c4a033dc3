"""Numbers, lists and formulas in the sentences of a finding."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from hivsim.language.printing import to_text

DIGITS = 6
MAX_LISTED = 6
MAX_FORMULA_LENGTH = 400  # characters; a longer formula is no help in a table


def figure(value: Any, digits: int = DIGITS) -> str:
    """A float or an interval."""
    if hasattr(value, "mid"):
        value = math.nan if not value.is_finite() else 0.0 if value.contains(0) else float(value.mid())
    return "undefined" if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def apart(a: Any, b: Any, least: int = DIGITS) -> tuple[str, str]:
    """Two numbers with enough digits to differ, if floats have that many."""
    digits = next((n for n in range(least, 18) if figure(a, n) != figure(b, n)), least)
    return figure(a, digits), figure(b, digits)


def complex_figure(z: complex, digits: int = DIGITS) -> str:
    """A conjugate pair as one."""
    return figure(z.real, digits) + (f" ± {figure(abs(z.imag), digits)}i" if z.imag else "")


def listing(items: Iterable[str], separator: str = ", ") -> str:
    found = list(items)
    more = f"{separator}and {len(found) - MAX_LISTED} more" if len(found) > MAX_LISTED + 1 else ""
    return separator.join(found[:MAX_LISTED] if more else found) + more


def assignments(values: Mapping[str, float], digits: int = DIGITS) -> str:
    return ", ".join(f"{name} = {figure(value, digits)}" for name, value in values.items())


def formula_text(expression: sp.Expr | None) -> str:
    """Empty where there is no formula, or no short one."""
    text = "" if expression is None else to_text(expression)
    return text if len(text) <= MAX_FORMULA_LENGTH else ""


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:].rstrip('.')}." if clause else ""


def place_name(place: str) -> str:
    return "equilibrium" if place == "any" else f"{place} state"
