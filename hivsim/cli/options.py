"""Running a scenario under the options that all computing commands share."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from hivsim.cli import terminal
from hivsim.errors import InputError, Location
from hivsim.language.text import as_typed
from hivsim.model.scenario import Scenario
from hivsim.pipeline import load
from hivsim.pipeline.results import Results, to_json
from hivsim.pipeline.run import run
from hivsim.progress import Progress
from hivsim.report.folder import SCENARIO
from hivsim.report.names import safe_name

OUTPUTS = Path("outputs")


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

    def load(self, file: str) -> Scenario:
        return load.load(file, read_settings(self.assignments))

    def folder(self, name: str) -> Path:
        return self.out or OUTPUTS / safe_name(name)

    def run(self, scenario: Scenario, section: str | None = None) -> Results:
        """Runs, writes and prints one scenario, or just one `section` of it with whatever `--only` adds."""
        folder, source = self.folder(scenario.name), scenario.inputs[0]
        if self.out is None and source.name != SCENARIO and source.resolve().is_relative_to(folder.resolve()):
            folder /= source.stem  # a run of fitted.yaml must not clear away the results that it came with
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
        if self.as_json:
            click.echo(to_json(summary, ascii_only=True), nl=False)


def read_settings(assignments: Iterable[str]) -> dict[str, str]:
    """The values of `--set`, each with its place for error messages."""
    settings: dict[str, str] = {}
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        where = Location(f"--set {assignment[:60]}")
        if not name or not value:
            raise InputError("expected NAME=VALUE", where, "Write it as in --set beta=0.3.")
        settings[as_typed(name, where)] = as_typed(value, where)
    return settings
