"""Every failure ends in a message and an exit code."""

import errno
import io
import json

import pytest
from click.testing import CliRunner
from rich.progress import Progress

from hivsim.cli import terminal
from hivsim.cli.main import cli


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [
        (KeyboardInterrupt(), 130, "no file is half written"),
        (MemoryError(), 1, "out of memory"),
        (OSError(errno.ENOSPC, "full", "big.csv"), 1, "cannot write big.csv: the disk is full"),
        (ZeroDivisionError("oh\x1b[2J"), 1, "failed unexpectedly (ZeroDivisionError: oh [2J)"),
    ],
)
def test_a_failure_is_explained_unless_its_traceback_is_wanted(monkeypatch, error, code, words):
    def fail(*_):
        raise error

    monkeypatch.setattr("hivsim.pipeline.load.load", fail)
    result = CliRunner().invoke(cli, ["check", "omar"])
    assert (result.exit_code, words in result.stderr) == (code, True)
    assert words not in CliRunner().invoke(cli, ["check", "omar", "--debug"]).stderr


def test_a_setting_goes_to_the_papers_that_have_its_name(command):
    flags = ["--only", "r0", "--no-figures", "--json", "--workers", "1"]
    plain, changed = (
        json.loads(command("reproduce", "sica", "perelson1993", *flags, *more).out)
        for more in ([], ["--set", "beta=0"])
    )
    assert changed["sica"]["R0"] != plain["sica"]["R0"]
    assert changed["perelson1993"]["R0"] == plain["perelson1993"]["R0"]
    assert "'nothing' is not a parameter" in command("reproduce", "sica", "--set", "nothing=1").err


def test_the_list_of_what_can_be_reproduced_comes_as_json_too(command):
    assert "sharma-fig3" in json.loads(command("reproduce", "--list", "--json").out)


def test_a_terminal_gets_a_bar_for_each_task_once_work_has_taken_a_while(monkeypatch):
    monkeypatch.setattr("sys.stderr", screen := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with terminal.progress_bar(enabled=True) as progress:
        monkeypatch.setattr(terminal, "PATIENCE_SECONDS", 1e9)
        progress("early", 0, 2)
        monkeypatch.setattr(terminal, "PATIENCE_SECONDS", -1)
        for task, done in (("runs", 0), ("runs", 1), ("[bold]drawing", 1)):
            progress(task, done, 2)
    assert "early" not in screen.getvalue()
    assert "[bold]drawing" in screen.getvalue()


def test_a_bar_is_kept_until_its_task_or_its_total_changes(monkeypatch):
    added, add_task = [], Progress.add_task

    def record(bar, name, total):
        added.append((name, total))
        return add_task(bar, name, total=total)

    monkeypatch.setattr(Progress, "add_task", record)
    monkeypatch.setattr("sys.stderr", Terminal())
    monkeypatch.setattr(terminal, "PATIENCE_SECONDS", -1)
    with terminal.progress_bar(enabled=True) as progress:
        for step in (("fit", 0, 0), ("fit", 0, 0), ("fit", 1, 4), ("fit", 2, 4), ("runs", 0, 4)):
            progress(*step)
    assert added == [("fit", None), ("fit", 4), ("runs", 4)]
