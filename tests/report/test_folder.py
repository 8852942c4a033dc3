"""Nothing in an output folder is lost or half written."""

import multiprocessing
import os

import pytest

from hivsim.errors import ComputationError
from hivsim.report.folder import write_folder


def visible(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if not path.name.startswith(".")}


def test_a_complete_run_clears_only_its_own_unchanged_files(tmp_path):
    write_folder(tmp_path, {"a.csv": "1", "old.csv": "1", "edited.csv": "1"})
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "edited.csv").write_text("mine too")
    write_folder(tmp_path, {"a.csv": "2"}, complete=True)
    assert visible(tmp_path) == {"a.csv": "2", "notes.txt": "mine", "edited.csv": "mine too"}


def test_a_file_that_hivsim_did_not_write_is_kept_aside(tmp_path):
    for text in ("first", "second"):
        (tmp_path / "a.csv").write_text(text)
        written = write_folder(tmp_path, {"a.csv": "new"}, complete=True)
    assert visible(tmp_path) == {"a.csv": "new", "a.kept.csv": "first", "a.kept2.csv": "second"}
    assert "a.kept2.csv" in written.warnings[0]


def test_an_input_is_never_replaced(tmp_path):
    (tmp_path / "scenario.yaml").write_text("# my comments")
    for text in ("resolved", "resolved again"):
        write_folder(tmp_path, {"scenario.yaml": text}, [tmp_path / "scenario.yaml"], complete=True)
    assert visible(tmp_path) == {"scenario.yaml": "# my comments", "scenario.out.yaml": "resolved again"}


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space"), ComputationError)],
)
def test_a_failure_while_writing_leaves_earlier_results_whole(tmp_path, failure, raised):
    def fail(file):
        file.write("half")
        raise failure

    write_folder(tmp_path, {"a.csv": "1", "b.csv": "1"})
    with pytest.raises(raised):
        write_folder(tmp_path, {"a.csv": "2", "b.csv": fail}, complete=True)
    assert visible(tmp_path) == {"a.csv": "1", "b.csv": "1"}


def in_processes(*jobs):
    processes = [multiprocessing.get_context("fork").Process(target=job) for job in jobs]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    return [process.exitcode for process in processes]


forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@forks
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_killed_run_leaves_earlier_results_whole_and_no_lock(tmp_path):
    write_folder(tmp_path, {"a.csv": "1", "b.csv": "1"})
    assert in_processes(
        lambda: write_folder(tmp_path, {"a.csv": "2", "b.csv": lambda file: os._exit(9)})
    ) == [9]
    assert visible(tmp_path) == {"a.csv": "1", "b.csv": "1"}
    assert write_folder(tmp_path, {"a.csv": "3"}, complete=True).warnings == ()
    assert visible(tmp_path) == {"a.csv": "3"}


@forks
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_two_runs_at_once_leave_one_whole_set(tmp_path):
    def writer(mark):
        return lambda: [
            write_folder(tmp_path, {f"{k}.csv": mark * 1000 for k in range(20)}, complete=True)
            for _ in range(5)
        ]

    assert in_processes(writer("a"), writer("b")) == [0, 0]
    assert len(visible(tmp_path)) == 20
    assert len(set(visible(tmp_path).values())) == 1


def test_a_manifest_cannot_point_outside_its_folder(tmp_path):
    write_folder(tmp_path / "out", {"a.csv": "1"})
    (tmp_path / "a.csv").write_text("1")
    manifest = tmp_path / "out" / ".hivsim-files.json"
    manifest.write_text(manifest.read_text().replace("a.csv", "../a.csv"))
    write_folder(tmp_path / "out", {"b.csv": "1"}, complete=True)
    assert (tmp_path / "a.csv").exists()


def test_a_file_that_already_has_the_new_content_stays_its_owner_s(tmp_path):
    (tmp_path / "a.csv").write_text("1")
    assert write_folder(tmp_path, {"a.csv": "1"}, complete=True).warnings == ()
    write_folder(tmp_path, {"b.csv": "2"}, complete=True)
    assert visible(tmp_path) == {"a.csv": "1", "b.csv": "2"}
