"""The options that all computing commands share, and running a scenario under them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hivsim.errors import InputError, Location
from hivsim.progress import Progress

if TYPE_CHECKING:
    from hivsim.model.scenario import Scenario
    from hivsim.pipeline.results import Results

OUTPUTS = Path("outputs")

set_option = click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="NAME=VALUE",
    help="Change a parameter, an initial value or time.end; repeatable.",
)
_OPTIONS = (
    click.option(
        "--out",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help="Folder for the files.  [default: outputs/<name>]",
    ),
    set_option,
    click.option("--only", metavar="A,B", help="Run only these analyses, such as simulate,r0."),
    click.option("--no-figures", is_flag=True, help="Write no PNG."),
    click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON."),
    click.option("--quiet", "-q", is_flag=True, help="Print only warnings and errors."),
    click.option(
        "--workers", type=click.IntRange(1, 1024), metavar="N", help="Cores for ensembles.  [default: all]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run ensembles on this Dask cluster."),
)


@dataclass(frozen=True)
class Options:
    out: Path | None
    assignments: tuple[str, ...]
    only: str | None
    no_figures: bool
    as_json: bool
    quiet: bool
    workers: int | None
    scheduler: str | None

    @property
    def settings(self) -> dict[str, str]:
        return read_settings(self.assignments)

    def folder(self, name: str) -> Path:
        from hivsim.report.names import safe_name

        return self.out or OUTPUTS / safe_name(name)

    def run(self, scenario: Scenario, section: str | None = None) -> Results:
        """Runs, writes and prints one scenario, or just one `section` of it with whatever `--only` adds."""
        from hivsim.cli import terminal

        folder = self.folder(scenario.name)
        if self.out is None:
            folder = _apart_from_its_source(folder, scenario.inputs[0])
        options = replace(self, only=f"{section},{self.only or ''}") if section else self
        with terminal.progress_bar(enabled=not self.quiet) as progress:
            results = options.compute(scenario, folder, None, progress)
        self.print_text(terminal.describe(results, folder))
        terminal.warn([*results.warnings, *results.file_warnings])
        self.print_json(results.summary)
        return results

    def compute(
        self, scenario: Scenario, folder: Path, only: Iterable[str] | None, progress: Progress
    ) -> Results:
        """`--only` wins over `only`."""
        from hivsim.pipeline.run import run

        return run(
            scenario,
            folder,
            only=only if self.only is None else self.only.replace(",", " ").split(),
            figures=not self.no_figures,
            workers=self.workers,
            scheduler=self.scheduler,
            progress=progress,
        )

    def print_text(self, text: str) -> None:
        if not (self.quiet or self.as_json):
            click.echo(text)

    def print_json(self, summary: dict[str, Any]) -> None:
        from hivsim.report.summary import to_json

        if self.as_json:
            click.echo(to_json(summary, ascii_only=True), nl=False)


def _apart_from_its_source(folder: Path, source: Path) -> Path:
    """A run of fitted.yaml must not clear away the results that it came with."""
    from hivsim.report.folder import SCENARIO

    is_inside = source.resolve().is_relative_to(folder.resolve())
    return folder / source.stem if is_inside and source.name != SCENARIO else folder


def computing_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the shared options, as one `options` argument."""

    @functools.wraps(command)
    def gathered(**given: Any) -> None:
        command(options=Options(**{field.name: given.pop(field.name) for field in fields(Options)}), **given)

    return functools.reduce(lambda wrapped, option: option(wrapped), reversed(_OPTIONS), gathered)


def read_settings(assignments: Iterable[str]) -> dict[str, str]:
    """The values of `--set`, each with its place for error messages."""
    from hivsim.language.text import as_typed

    settings: dict[str, str] = {}
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        where = Location(f"--set {assignment[:60]}")
        if not name or not value:
            raise InputError("expected NAME=VALUE", where, "Write it as in --set beta=0.3.")
        settings[as_typed(name, where)] = as_typed(value, where)
    return settings
