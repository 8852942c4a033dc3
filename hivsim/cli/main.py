"""The `hivsim` command."""

import atexit
import contextlib
import errno
import gc
import io
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from hivsim import __version__
from hivsim.analyses.registry import ANALYSES
from hivsim.cli import computing, inspecting, sbml
from hivsim.errors import HivsimError, printable
from hivsim.parallel import COLLECT_AFTER

INTERRUPTED = 130


def _debug(context: click.Context, _: click.Parameter, value: bool) -> None:
    if value:
        context.meta["debug"] = True


_DEBUG = click.Option(
    ["--debug"], is_flag=True, expose_value=False, callback=_debug, help="Show the traceback of an error."
)


class _Commands(click.Group):
    """Turns every failure into a message and an exit code."""

    def list_commands(self, context: click.Context) -> list[str]:
        return list(_commands())

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        command = _commands().get(name)
        if command and _DEBUG not in command.params:
            command.params.append(_DEBUG)
        return command

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except (Exception, KeyboardInterrupt) as error:
            if context.meta.get("debug"):
                raise
            message, code = _explain(error)
        click.echo("\n".join(map(printable, message.split("\n"))), err=True)
        raise click.exceptions.Exit(code)


def _explain(error: BaseException) -> tuple[str, int]:
    if isinstance(error, HivsimError):
        return f"error: {error}", error.exit_code
    if isinstance(error, KeyboardInterrupt):
        return "interrupted; no file is half written", INTERRUPTED
    if isinstance(error, MemoryError):
        return "error: out of memory\nUse fewer output times, values or samples.", 1
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return f"error: cannot write {error.filename or 'the output'}: the disk is full\nFree some space.", 1
    reason = f"{type(error).__name__}: {error}"
    return f"error: hivsim failed unexpectedly ({reason})\nRun with --debug to see where.", 1


@click.group(cls=_Commands, params=[_DEBUG], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="hivsim")
def cli() -> None:
    """Write an HIV/AIDS model once in YAML; get its simulation, R0, equilibria and stability.

    Start with `hivsim new mine`, then `hivsim run mine.yaml`.
    """


def _commands() -> dict[str, click.Command]:
    return {
        "run": computing.run,
        "sweep": computing.sweep,
        "reproduce": computing.reproduce,
        **{
            e.command.name: computing.section_command(name, e.command)
            for name, e in ANALYSES.items()
            if e.command
        },
        "check": inspecting.check,
        "list": inspecting.list_bundled,
        "show": inspecting.show,
        "new": inspecting.new,
        "schema": inspecting.schema,
        "import": sbml.import_command,
        "export": sbml.export_command,
    }


def main() -> None:
    # The matrices are small and hivsim runs its own workers, so threads in BLAS would only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(COLLECT_AFTER)
    atexit.register(gc.freeze)  # spares the last collection, which takes longer than many a command
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=_encoding(stream), errors="backslashreplace")
    with _stdout_reserved():
        cli(prog_name="hivsim")


@contextlib.contextmanager
def _stdout_reserved() -> Iterator[None]:
    """Only Python can write to a pipe or file. LSODA before SciPy 1.17 prints there, and would spoil `--json`."""
    stream = sys.stdout
    if not isinstance(stream, io.TextIOWrapper) or stream is not sys.__stdout__ or stream.isatty():
        yield
        return
    os.environ.setdefault("GFORTRAN_UNBUFFERED_PRECONNECTED", "y")  # or it would print as the process ends
    stream.flush()
    sys.stdout = reserved = os.fdopen(os.dup(1), "w", encoding=stream.encoding, errors=stream.errors)
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(reserved.fileno(), 1)
        sys.stdout = stream
        with contextlib.suppress(OSError):  # each line is flushed, so its failure has been reported
            reserved.close()


def _encoding(stream: io.TextIOWrapper) -> str:
    """Output sent to a file is UTF-8, like every file that hivsim writes; Windows would use its code page."""
    with contextlib.suppress(OSError):
        if stat.S_ISREG(os.fstat(stream.fileno()).st_mode) and not os.environ.get("PYTHONIOENCODING"):
            return "utf-8"
    return stream.encoding
