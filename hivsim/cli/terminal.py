"""What the terminal shows. Users' text is printed as it is, never as markup or control codes."""

from __future__ import annotations

import contextlib
import io
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hivsim.errors import printable
from hivsim.progress import Progress, silent

if TYPE_CHECKING:
    from hivsim.pipeline.results import Results
    from hivsim.report.parts import Part, Table

PATIENCE_SECONDS = 1.0  # shorter work gets no progress bar
PIPED_WIDTH = 160
MAX_ROWS = 120
MAX_FILES_NAMED = 4


@dataclass(frozen=True)
class Screen:
    """What the layout of a table depends on. A worker process has no terminal, and is given its parent's."""

    width: int
    encoding: str

    @classmethod
    def of_stdout(cls) -> Screen:
        width = shutil.get_terminal_size().columns - 2 if sys.stdout.isatty() else PIPED_WIDTH
        return cls(width, sys.stdout.encoding or "utf-8")


def show_lines(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(printable(line).rstrip())


def show_pairs(pairs: Mapping[str, str]) -> None:
    width = max(map(len, pairs), default=0)
    show_lines(f"  {name:{width}}  {text}" for name, text in pairs.items())


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"warning: {printable(warning)}", err=True)


def describe(results: Results, folder: Path, screen: Screen | None = None) -> str:
    """The short summary of a run."""
    blocks = [click.style(printable(results.scenario.title), bold=True)]
    blocks += [
        describe_part(p, p.lines, screen) for p in results.parts if p.lines or any(t.shown for t in p.tables)
    ]
    names = [path.name for path in results.files if path.parent == folder and path.suffix in (".png", ".csv")]
    listed = (
        f", among them {', '.join(names)} and report.html"
        if 0 < len(names) <= MAX_FILES_NAMED
        else "; start with report.html"
    )
    return "\n\n".join([*blocks, printable(f"Wrote {len(results.files)} files to {folder}{listed}.")])


def describe_part(part: Part, lines: Iterable[str], screen: Screen | None = None) -> str:
    screen = screen or Screen.of_stdout()
    tables = [
        line
        for table in part.tables
        if table.shown and len(table.rows) and not table.is_long
        for line in _table_lines(table, screen)
    ]
    body = [f"  {printable(line)}".rstrip() for line in (*lines, *tables)]
    return "\n".join([click.style(printable(part.title), bold=True), *body])


def _table_lines(table: Table, screen: Screen) -> list[str]:
    from rich import box, console, text
    from rich import table as layout

    from hivsim.report.parts import cell_text, numeric_columns

    grid = layout.Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="", collapse_padding=True
    )
    for heading, is_number in zip(table.columns, numeric_columns(table), strict=True):
        grid.add_column(
            text.Text(printable(heading)), justify="right" if is_number else "left", overflow="fold"
        )
    for row in table.rows[:MAX_ROWS]:
        grid.add_row(*(text.Text(printable(cell_text(cell))) for cell in row))
    # Wrapping would cut numbers in two, so a table of many columns runs past the edge instead.
    width = max(screen.width, 15 * len(table.columns))
    file = io.TextIOWrapper(io.BytesIO(), screen.encoding)  # its encoding decides how rules are drawn
    output = console.Console(file=file, color_system=None, width=width, legacy_windows=False)
    with output.capture() as captured:
        output.print(grid)
    more = [f"and {len(table.rows) - MAX_ROWS} more rows"] if len(table.rows) > MAX_ROWS else []
    return [*filter(None, [table.caption]), *captured.get().splitlines(), *more]


@contextlib.contextmanager
def progress_bar(enabled: bool) -> Iterator[Progress]:
    """A bar on stderr that appears once work has taken a while, and only in a terminal."""
    if not (enabled and sys.stderr.isatty()):
        yield silent
        return
    began = time.monotonic()
    bar: Any = None
    with contextlib.ExitStack() as stack:

        def update(task: str, done: int, total: int) -> None:
            nonlocal bar
            if bar is None:
                if time.monotonic() - began <= PATIENCE_SECONDS:
                    return
                from rich import console, progress

                name = progress.TextColumn("{task.description}", markup=False)
                columns = name, progress.BarColumn(), progress.TaskProgressColumn()
                bar = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
                stack.enter_context(bar)
            if [(old.description, old.total or 0) for old in bar.tasks] != [(printable(task), total)]:
                for old in bar.task_ids:
                    bar.remove_task(old)
                bar.add_task(printable(task), total=total or None)
            bar.update(bar.task_ids[0], completed=done)

        yield update
