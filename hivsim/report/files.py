"""Changing files so that a failure changes nothing, and saying which file failed and what to do."""

import contextlib
import errno
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from hivsim.errors import HivsimError, InputError
from hivsim.report.names import WINDOWS_DEVICE

IS_WINDOWS = os.name == "nt"
PAUSES_SECONDS = (0.02, 0.1, 0.4)  # a virus scanner or an indexer holds a new file for a moment
_DENIED = (errno.EACCES, errno.EPERM, errno.EBUSY)


class WriteError(HivsimError):
    """An `OSError`, with the file as the user knows it. The caller ends the remedy's sentence."""


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Blames `path` for any failure of the file system."""
    try:
        yield
    except OSError as error:
        remedy = "See that the folder can be written to"
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            remedy = "Free some space on that disk"
        elif error.errno in _DENIED and os.path.lexists(path) and not path.is_dir():
            remedy = f"Close {path.name} if Excel or another program has it open, make it writable"
        raise WriteError(f"cannot write {path}: {error.strerror or error}", None, remedy) from error


def check_name(path: Path, remedy: str) -> None:
    """Windows would write to a device for `nul.csv`, and into a hidden stream of `a` for `a:b`."""
    for part in path.parts[bool(path.anchor) :] if IS_WINDOWS else ():
        if WINDOWS_DEVICE.fullmatch(part) or re.search(r'[<>:"|?*\x00-\x1f]', part):
            raise InputError(f"cannot write {path}: Windows does not allow the name '{part}'", None, remedy)


def write_file(path: Path, text: str, remedy: str) -> None:
    """A reader sees the old file or the new one, never a part. `remedy` says how to choose another place."""
    check_name(path, remedy)
    try:
        with writing(path):
            target = path.resolve()
            if target.exists() and not target.is_file():
                raise ValueError("it is not a regular file")
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".hivsim-{uuid.uuid4().hex[:8]}.tmp")
            try:
                draft.write_bytes(text.encode())
                _replace(draft, target)
            finally:
                with contextlib.suppress(OSError):
                    draft.unlink()
    except WriteError as error:
        raise InputError(error.cause, None, f"{error.remedy}, or {remedy[0].lower()}{remedy[1:]}") from error
    except ValueError as error:
        raise InputError(f"cannot write {path}: {error}", None, remedy) from error


class Transaction:
    """Changes to files that can all be undone. What they displace waits in the folder `backups`."""

    def __init__(self, backups: Path) -> None:
        self.backups = backups
        self._undo: list[tuple[Path, Callable[[], object]]] = []

    def rename(self, path: Path, free: Path) -> None:
        with writing(path):
            _replace(path, free)
        self._undo.append((path, lambda: _replace(free, path)))

    def remove(self, path: Path) -> None:
        with writing(path):
            self.rename(path, self._backup_of(path))

    def replace(self, path: Path, new: Path) -> None:
        """The old file stays in place until the new one takes over, so that a kill leaves one of them."""
        with writing(path):
            if not path.parent.is_dir():
                path.parent.mkdir()
                self._undo.append((path.parent, path.parent.rmdir))
            backup = self._backup_of(path) if path.exists() else None
            if backup:
                try:
                    os.link(path, backup)
                except OSError:  # FAT and some network drives have no links
                    shutil.copy2(path, backup)
            _replace(new, path)
        self._undo.append((path, (lambda: _replace(backup, path)) if backup else path.unlink))

    def roll_back(self) -> list[Path]:
        """Undoes all that it can, and gives the files for which it could not."""
        failed = []
        for path, undo in reversed(self._undo):
            try:
                undo()
            except OSError:
                failed.append(path)
        return failed

    def _backup_of(self, path: Path) -> Path:
        self.backups.mkdir(exist_ok=True)
        return self.backups / f"{len(self._undo)}-{path.name}"


def _replace(source: Path, target: Path) -> None:
    for pause in PAUSES_SECONDS:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
