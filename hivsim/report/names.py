"""File names from users' text."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath

MAX_STEM_BYTES = 120
WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\..*)?")


def safe_name(text: str) -> str:
    """A name that every file system takes as one file in the folder at hand."""
    name = re.sub(r"[^\w.+-]+", "_", text).encode()[:MAX_STEM_BYTES].decode(errors="ignore")
    name = re.sub(r"^[.-]+|\.+$", "_", name) or "_"
    return f"_{name}" if WINDOWS_DEVICE.fullmatch(name) else name


class FileNames:
    """Hands out names that differ from each other in more than letter case."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {name.casefold() for name in taken}

    def claim(self, wanted: str) -> str:
        path = PurePosixPath(wanted.replace("/", "_"))
        stem, count = safe_name(path.stem), 1
        while (name := f"{stem}{f'_{count}' if count > 1 else ''}{path.suffix}").casefold() in self._taken:
            count += 1
        self._taken.add(name.casefold())
        return name
