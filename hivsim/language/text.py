"""Reading a text file as people save it, and text that remembers where it was written."""

from __future__ import annotations

import dataclasses
import re
import unicodedata
from pathlib import Path

from hivsim.errors import InputError, Location
from hivsim.language.encodings import text_of

MEGABYTE = 1_000_000

_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000", " ")
    | dict.fromkeys("\u200b\u200c\u200e\u200f\u202a\u202b\u202c\u2060\u2061\ufeff", "")
)
# A soft hyphen before a number is a minus sign from a PDF, and a joiner between emoji makes them one.
_INVISIBLE = re.compile("\u00ad(?![-+ ]*[0-9.(])|(?<![\U0001f000-\U0001ffff\ufe0f])\u200d")


class Text(str):
    """A scalar exactly as typed (`0.10` keeps its zero), with its place in the file.

    Whatever reads the text leaves in `warnings` one for each reading that may not be the one meant,
    and sets `has_date` where it has made a decimal year of a date.
    """

    where: Location | None
    warnings: tuple[str, ...] = ()
    has_date = False

    def __new__(cls, value: str, where: Location | None = None) -> Text:
        text = super().__new__(cls, value)
        text.where = where
        return text

    def at(self, offset: int) -> Location:
        """The place of one character; the text stands in for its line when it spans several."""
        where = self.where or Location("expression")
        start = max(where.column - 1, 0)
        if where.source_line.startswith(self, start):
            return dataclasses.replace(where, column=start + offset + 1)
        return dataclasses.replace(where, column=offset + 1, source_line=str(self))

    def rest_of_line(self) -> str:
        """What follows the text on its line; nothing if it spans several."""
        line, start = (self.where.source_line, self.where.column - 1) if self.where else ("", 0)
        return line[start + len(self) :] if line.startswith(self, start) else ""

    def warn(self, warning: str) -> None:
        """Notes a warning about this text, once however often it is read."""
        if warning not in self.warnings:
            self.warnings = (*self.warnings, warning)

    def as_path(self) -> Path:
        """This text as a path, relative to the file that it was written in."""
        folder = Path(self.where.file).parent if self.where and self.where.line else Path()
        try:
            path = folder / Path(self).expanduser()
            return path if path.exists() else folder / self.replace("\\", "/")
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"this is not a usable path: {error}", self.where) from error


def where_of(text: object) -> Location | None:
    """The place where a value was written, if it came from a file."""
    return getattr(text, "where", None)


def read_bytes(path: Path, limit: int, named_at: Location | None = None) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {reason}", named_at, "Check the path.") from error
    if len(content) > limit:
        raise InputError(f"the file is larger than the limit of {limit / MEGABYTE:g} MB", Location(str(path)))
    return content


def decode(content: bytes, file: str) -> str:
    """Text with plain line ends and spaces, from Unicode or a code page."""
    text = text_of(content)
    if text is None or "\0" in text:
        cause = "this is not a text file in a known encoding"
        raise InputError(cause, Location(file), "Save it as UTF-8 text.")
    # Only at the end is Ctrl-Z a mark; elsewhere it stands for a sign that the encoding lacked.
    return visible(re.sub("\x1a(?=[\r\n]*\\Z)", "", text).replace("\r\n", "\n").replace("\r", "\n"))


def as_typed(value: str, where: Location | None) -> Text:
    """Text from a file, the command line or a program, in one form."""
    return Text(unicodedata.normalize("NFC", visible(value)).strip(), where)


def visible(text: str) -> str:
    """Text without the characters that cannot be seen, and with one kind of space."""
    return text if text.isascii() else _INVISIBLE.sub("", text.translate(_SPACES))
