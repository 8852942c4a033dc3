"""Writing a folder of results so that nothing is lost or half written.

Files are written aside and then renamed into place, under a lock; if one cannot be, the others are put back.
A manifest holds the digest of each file that hivsim wrote, so one that somebody else wrote or edited is kept.
"""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
import signal
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TextIO

from hivsim.errors import ComputationError, InputError
from hivsim.report.files import Transaction, WriteError, check_name, writing

MANIFEST = ".hivsim-files.json"
LOCK = ".hivsim.lock"
STAGING = ".hivsim-staging"
SCENARIO = "scenario.yaml"
# Every run writes these, so a partial run keeps those of a full one under another name.
RECORDS = {name: name.replace(".", ".full.") for name in ("report.html", "summary.json", SCENARIO)}

Content = str | bytes | Callable[[TextIO], None]


class Written(NamedTuple):
    files: tuple[Path, ...]
    warnings: tuple[str, ...]


class _Manifest(NamedTuple):
    """The digests that count as hivsim's own, by file name; and those of the last full run's records."""

    files: dict[str, list[str]]
    full: dict[str, list[str]]


def check_writable(folder: Path) -> None:
    """Refuses a folder that cannot take results, before the time is spent on them."""
    cannot, remedy = f"cannot write to {folder}", "Give another folder with --out."
    check_name(folder, remedy)
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except (OSError, ValueError) as error:
        raise InputError(f"{cannot}: {error}", None, remedy) from error
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        problem = "is read-only" if nearest.is_dir() else "is a file"
        raise InputError(f"{cannot}: {nearest} {problem}", None, remedy)
    # On Windows and on network drives, only an attempt tells.
    probe = nearest / f".hivsim-{uuid.uuid4().hex[:8]}.tmp"
    try:
        probe.touch()
    except OSError as error:
        raise InputError(f"{cannot}: {error.strerror or error}", None, remedy) from error
    with contextlib.suppress(OSError):
        probe.unlink()


def write_folder(
    folder: Path, contents: Mapping[str, Content], inputs: Iterable[Path] = (), complete: bool = False
) -> Written:
    """Writes the files. `inputs` are never replaced. If `complete`, hivsim's own earlier files are cleared away."""
    from filelock import FileLock

    try:
        with writing(folder), contextlib.ExitStack() as stack:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / LOCK))
            shutil.rmtree(folder / STAGING, ignore_errors=True)  # left by a run that was killed
            stack.callback(shutil.rmtree, folder / STAGING, ignore_errors=True)
            (folder / STAGING).mkdir(exist_ok=True)
            manifest = _read_manifest(folder, contents)
            for name, content in contents.items():
                _stage(folder, name, content)
            names = [*contents, *([] if complete else _stage_full_records(folder, manifest))]
            protected = {path.resolve() for path in inputs}
            with _interrupt_deferred(), _all_or_nothing(folder) as changes:
                return _commit(folder, names, manifest, protected, complete, changes)
    except WriteError as error:
        otherwise = "or give another folder with --out. This folder's own files are as they were."
        raise ComputationError(error.cause, None, f"{error.remedy}, {otherwise}") from error


@contextlib.contextmanager
def _all_or_nothing(folder: Path) -> Iterator[Transaction]:
    # A name of its own, since Windows cannot delete an earlier backup of a file that is still open.
    changes = Transaction(folder / STAGING / uuid.uuid4().hex[:8])
    try:
        yield changes
    except BaseException as error:
        if not (stuck := changes.roll_back()):
            raise
        saved = folder / _beside(folder, "earlier", "kept")
        remedy = "Run it again once the folder can be written to."
        with contextlib.suppress(OSError):
            changes.backups.rename(saved)
            remedy += f" The earlier files are in {saved}."
        cause = f"{folder} holds parts of two runs, since {stuck[-1].name} could not be put back"
        raise ComputationError(f"{getattr(error, 'cause', error)}; {cause}", None, remedy) from error


@contextlib.contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Ctrl-C, or a request to end, takes effect after the block, so that the folder never holds parts of two runs."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if is_main and signal.getsignal(n) is not None]
    caught: list[int] = []
    usual = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
        for arrived in dict.fromkeys(caught):
            signal.raise_signal(arrived)


def _stage_full_records(folder: Path, manifest: _Manifest) -> list[str]:
    """Copies the records of a full run that the staged files would replace, and gives their new names."""
    staging = folder / STAGING
    held = {name: _digest(folder / name) for name in RECORDS}
    names = [name for name in RECORDS if held[name] in manifest.full.get(name, ())]
    if all(_digest(staging / name) in (None, held[name]) for name in names):
        return []
    for name in names:
        with writing(folder / RECORDS[name]):
            shutil.copyfile(folder / name, staging / RECORDS[name])
    return [RECORDS[name] for name in names]


def _stage(folder: Path, name: str, content: Content) -> None:
    path = folder / STAGING / name
    with writing(folder / name):
        path.parent.mkdir(parents=True, exist_ok=True)
        if callable(content):
            with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
                content(file)
        else:
            path.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


def _digest(path: Path) -> str | None:
    if path.is_symlink() or not path.is_file():
        return None
    with writing(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_manifest(folder: Path, wanted: Iterable[str]) -> _Manifest:
    try:
        saved = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        listed, full = saved["files"], dict(saved.get("full", {}))
        inside = [name for name in listed if (folder / name).resolve().is_relative_to(folder.resolve())]
        files = {_respelled(folder, name, wanted): list(listed[name]) for name in inside}
        return _Manifest(files, {name: list(full[name]) for name in full})
    except (OSError, ValueError, KeyError, TypeError):
        return _Manifest({}, {})


def _respelled(folder: Path, name: str, wanted: Iterable[str]) -> str:
    """On Windows and macOS, an earlier sweep_N.csv is the file that is now wanted as sweep_n.csv."""
    for other in (other for other in wanted if other.casefold() == name.casefold()):
        with contextlib.suppress(OSError):
            if (folder / other).samefile(folder / name):
                return other
    return name


def _write_manifest(folder: Path, manifest: _Manifest, changes: Transaction) -> None:
    _stage(folder, MANIFEST, json.dumps({"format": 1, **manifest._asdict()}, indent=1))
    changes.replace(folder / MANIFEST, folder / STAGING / MANIFEST)


def _beside(folder: Path, name: str, mark: str, is_free: Callable[[str], bool] = lambda _: False) -> str:
    """The first of a.kept.csv, a.kept2.csv, ... that is free."""
    path = PurePosixPath(name)
    names = (str(path.with_suffix(f".{mark}{k if k > 1 else ''}{path.suffix}")) for k in itertools.count(1))
    return next(other for other in names if not os.path.lexists(folder / other) or is_free(other))


def _commit(
    folder: Path,
    names: list[str],
    earlier: _Manifest,
    inputs: set[Path],
    complete: bool,
    changes: Transaction,
) -> Written:
    """Moves the staged files into place."""
    manifest, warnings = earlier.files, []

    def is_ours(name: str) -> bool:
        return (folder / name).resolve() not in inputs and _digest(folder / name) in manifest.get(name, ())

    moves: dict[str, str] = {}
    digests: dict[str, list[str]] = {}
    for name in names:
        target, digest = name, str(_digest(folder / STAGING / name))
        if os.path.lexists(folder / name) and not is_ours(name):
            if _digest(folder / name) == digest:
                digests |= {name: [digest]} if name in manifest else {}
                moves[name] = ""
                continue
            if (folder / name).resolve() in inputs:
                target = _beside(folder, name, "out", is_ours)
                warnings.append(f"{folder / name} is an input of this run, so the new one is {target}")
            else:
                kept = _beside(folder, name, "kept")
                changes.rename(folder / name, folder / kept)
                warnings.append(f"{folder / name} was not as hivsim wrote it, so it is kept as {kept}")
        moves[name], digests[target] = target, [digest]
    stale = [name for name in manifest if name not in digests and is_ours(name)]
    if kept_records := [name for name in names if name in RECORDS.values()]:
        warnings.append(f"this run is partial; the last full one is kept as {folder / kept_records[0]}")
    elif stale and not complete and digests.get(SCENARIO, [None])[0] not in manifest.get(SCENARIO, []):
        warnings.append(f"{folder} also holds {len(stale)} file(s) of an earlier run, such as {stale[0]}")
    # Both versions count as ours until the last file is in place, in case the run is killed on the way.
    both = manifest | {name: manifest.get(name, []) + new for name, new in digests.items()}
    _write_manifest(folder, _Manifest(both, earlier.full), changes)
    for name, target in moves.items():
        if target:
            changes.replace(folder / target, folder / STAGING / name)
    for name in stale if complete else ():
        changes.remove(folder / name)
    left = {name: known for name, known in manifest.items() if (folder / name).exists()}
    full = {name: digests[name] for name in RECORDS if name in digests} if complete else earlier.full
    _write_manifest(folder, _Manifest(left | digests, full), changes)
    return Written(tuple(folder / (target or name) for name, target in moves.items()), tuple(warnings))
