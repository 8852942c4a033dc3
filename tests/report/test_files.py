"""A file that cannot be written leaves everything as it was, and is named."""

import errno
import itertools
import os
from pathlib import Path

import pytest

from hivsim.errors import ComputationError, InputError
from hivsim.pipeline import papers
from hivsim.report import files
from hivsim.report.folder import check_writable, write_folder

DECAY = "model: {states: {x: 1}, parameters: {k: 1}, equations: {x: -k*x}}"
OLD = {"a.csv": "1", "edited.csv": "1", "stale.csv": "1", "z.csv": "1"}
NEW = {"a.csv": "2", "edited.csv": "2", "data/new.csv": "2", "z.csv": "2"}


def everything(folder):
    paths = (path for path in folder.rglob("*") if path.name != ".hivsim.lock")
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in paths}


@pytest.fixture
def refuse(monkeypatch):
    """Makes renaming fail where `when(source, target)` holds."""
    monkeypatch.setattr(files, "PAUSES_SECONDS", (0, 0))
    replace = Path.replace

    def install(when, code=errno.EACCES):
        def guarded(source, target):
            if when(source, target):
                raise OSError(code, os.strerror(code))
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", guarded)

    return install


def is_open(path):
    """As on Windows, where a file that Excel has open can be neither moved nor replaced."""
    return lambda *paths: path.absolute() in [other.absolute() for other in paths]


def test_a_table_that_is_open_in_excel_leaves_the_earlier_run_whole(run_text, refuse):
    folder = run_text(DECAY).folder
    before = everything(folder)
    refuse(is_open(folder / "trajectory.csv"))
    outcome = run_text(DECAY, "--set", "k=2")
    assert outcome.code == 1
    assert f"cannot write {Path('out', 'trajectory.csv')}" in outcome.err
    assert "Close trajectory.csv" in outcome.err
    assert everything(folder) == before


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("name", [*OLD, "data/new.csv", ".hivsim-files.json"])
def test_whichever_file_fails_the_folder_is_as_it_was(tmp_path, refuse, monkeypatch, name, has_links):
    write_folder(tmp_path, OLD, complete=True)
    (tmp_path / "edited.csv").write_text("mine")
    before = everything(tmp_path)
    if not has_links:
        monkeypatch.setattr(os, "link", lambda *_: os.stat(tmp_path / "missing"))  # noqa: PTH116
    refuse(is_open(tmp_path / name))
    with pytest.raises(ComputationError) as raised:
        write_folder(tmp_path, NEW, complete=True)
    assert str(tmp_path / name) in raised.value.cause
    assert everything(tmp_path) == before


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, refuse):
    attempts = itertools.count()
    refuse(lambda _, target: target.name == "a.csv" and next(attempts) < 2)
    write_folder(tmp_path, {"a.csv": "1"})
    assert (tmp_path / "a.csv").read_text() == "1"


def test_what_cannot_be_put_back_is_kept_and_said(tmp_path, refuse):
    write_folder(tmp_path, {"a.csv": "old", "b.csv": "old"})
    renames = itertools.count()
    refuse(lambda *_: next(renames) >= 2, errno.EIO)
    with pytest.raises(ComputationError, match="parts of two runs") as raised:
        write_folder(tmp_path, {"a.csv": "new", "b.csv": "new"})
    assert str(tmp_path / "earlier.kept") in raised.value.remedy
    assert [path.read_text() for path in tmp_path.glob("earlier.kept/*a.csv")] == ["old"]


def test_a_full_disk_is_named_as_the_cause(tmp_path):
    def fill(file):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(ComputationError, match=r"b\.csv: No space.*\nFree some space"):
        write_folder(tmp_path, {"a.csv": "1", "b.csv": fill})
    assert everything(tmp_path) == {}


def test_a_folder_that_only_seems_writable_is_refused_before_the_run(tmp_path, monkeypatch):
    def deny(path):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "touch", deny)
    with pytest.raises(InputError, match="Access is denied"):
        check_writable(tmp_path / "out")


def test_an_export_that_cannot_replace_its_file_leaves_it_and_no_draft(command, refuse, tmp_path):
    pytest.importorskip("libsbml")
    (tmp_path / "omar.xml").write_text("old")
    refuse(is_open(tmp_path / "omar.xml"))
    outcome = command("export", "omar", "--force")
    assert (outcome.code, everything(tmp_path)) == (2, {"omar.xml": b"old"})
    assert "Close omar.xml" in outcome.err


def test_a_name_that_differs_only_in_case_is_still_hivsim_s_own_file(tmp_path):
    write_folder(tmp_path, {"sweep_N.csv": "1"})
    if not (tmp_path / "sweep_n.csv").exists():  # one file by both names, as on Windows and macOS
        os.link(tmp_path / "sweep_N.csv", tmp_path / "sweep_n.csv")
    assert write_folder(tmp_path, {"sweep_n.csv": "2"}, complete=True).warnings == ()
    assert (tmp_path / "sweep_n.csv").read_text() == "2"


def test_an_index_that_is_open_is_named_and_kept(command, refuse, tmp_path, monkeypatch):
    (item,) = papers.find("sharma-fig3")
    monkeypatch.setattr(papers, "items", lambda: [item])
    monkeypatch.setattr(papers, "find", lambda _: [item])
    write_folder(tmp_path / "out", {"index.html": "old"})
    refuse(is_open(tmp_path / "out" / "index.html"))
    outcome = command("reproduce", "--all", "--no-figures", "--out", "out")
    assert (outcome.code, (tmp_path / "out" / "index.html").read_text()) == (1, "old")
    assert "Close index.html" in outcome.err


def test_new_on_a_full_disk_leaves_no_file_in_the_way(command, refuse, tmp_path):
    refuse(lambda *_: True, errno.ENOSPC)
    outcome = command("new", "mine")
    assert (outcome.code, everything(tmp_path)) == (2, {})
    assert "mine.yaml" in outcome.err and "Free some space" in outcome.err
