"""The two ways hivsim fails: bad input (exit 2) and a failed computation (exit 1)."""

import difflib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

EXCERPT_WIDTH = 100
NAMES_LISTED = 20

# The micro, ohm and kelvin signs, and the Greek and Cyrillic letters that have a twin.
_LOOK_ALIKES = str.maketrans(
    "\u00b5\u2126\u212a" + "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧο" + "АВЕКМНОРСТХІЈЅаеорсухіјѕГПФ",
    "\u03bc\u03a9K" + "ABEZHIKMNOPTYXo" + "ABEKMHOPCTXIJSaeopcyxijsΓΠΦ",
)


@dataclass(frozen=True)
class Location:
    """A place in a user's file; lines and columns count from 1, and line 0 means the whole file."""

    file: str
    line: int = 0
    column: int = 0
    source_line: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file

    def excerpt(self) -> str:
        """The offending line with a caret under the column."""
        if not self.source_line.strip():
            return ""
        start = max(0, self.column - EXCERPT_WIDTH * 2 // 3) if len(self.source_line) > EXCERPT_WIDTH else 0
        shown = printable(self.source_line[start : start + EXCERPT_WIDTH])
        caret = f"\n    {' ' * (self.column - 1 - start)}^" if self.column else ""
        return f"    {shown}{caret}"


class HivsimError(Exception):
    """A failure with its cause and, where known, its place and remedy."""

    exit_code = 1

    def __init__(self, cause: str, where: Location | None = None, remedy: str = "") -> None:
        super().__init__(cause, where, remedy)
        self.cause, self.where, self.remedy = cause, where, remedy

    def __str__(self) -> str:
        lines = [f"{self.where}: {self.cause}", self.where.excerpt()] if self.where else [self.cause]
        return "\n".join(line for line in [*lines, self.remedy] if line)


class InputError(HivsimError):
    """The user's file or arguments are wrong."""

    exit_code = 2


class ComputationError(HivsimError):
    """The input is valid, but no trustworthy result could be computed."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy that gives the nearest valid name, or lists the valid ones."""
    names = list(dict.fromkeys(known))
    folded = {_fold(candidate): candidate for candidate in reversed(names)}
    nearest = difflib.get_close_matches(_fold(name)[:100], folded, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{folded[nearest[0]]}'?{difference(name, folded[nearest[0]])}"
    if not names:
        return "There are none to choose from."
    more = ", ..." if len(names) > NAMES_LISTED else "."
    return f"Choose from: {', '.join(names[:NAMES_LISTED])}{more}"


def look(name: str) -> str:
    """The same text for names that cannot be told apart on a screen."""
    return name.translate(_LOOK_ALIKES)


def difference(typed: str, meant: str) -> str:
    """A sentence on the first character that tells two look-alike names apart; nothing for other names."""
    shapes = {look(unicodedata.normalize("NFKC", name)) for name in (typed, meant)}
    pairs = [pair for pair in zip(typed, meant, strict=False) if pair[0] != pair[1]]
    if len(shapes) > 1 or not pairs:
        return ""
    one, other = (f"{c} (U+{ord(c):04X}, {unicodedata.name(c, 'no name').lower()})" for c in pairs[0])
    return f" They look alike, but {one} is not the same character as {other}."


def warning_at(where: Location | None, text: str) -> str:
    """A warning that starts with its file and line, where it has them."""
    return f"{where}: {text}" if where else text


def _fold(name: str) -> str:
    """Without case or look-alikes, and with Greek letters spelt out."""
    plain = look(unicodedata.normalize("NFKC", name)).casefold()
    spelt = (unicodedata.name(c).split()[-1].lower() if "α" <= c <= "ω" else c for c in plain)
    return "".join(spelt).replace("lamda", "lambda")


def printable(text: str) -> str:
    """Text that a terminal or a figure can show, with a space for each control character."""
    return "".join(char if char.isprintable() else " " for char in text)
