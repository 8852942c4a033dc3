"""The commands that write no results."""

import json
import os
from itertools import chain
from pathlib import Path

import click

from hivsim.cli.computing import set_option
from hivsim.errors import InputError


@click.command()
@click.argument("file")
@set_option
def check(file: str, assignments: tuple[str, ...]) -> None:
    """Validate a scenario and print its equations."""
    from hivsim.cli import terminal
    from hivsim.cli.options import read_settings
    from hivsim.dynamics.registry import kind_of
    from hivsim.pipeline.load import load
    from hivsim.pipeline.run import prepare
    from hivsim.pipeline.warnings import trial_warnings
    from hivsim.report.model import with_definitions

    scenario = load(file, read_settings(assignments))
    analyses, model = prepare(scenario), scenario.model
    terminal.show_lines(formula.text for formula in with_definitions(model, kind_of(model).equations(model)))
    problems = chain([scenario.problem], *(analysis.problems for analysis in analyses.values()))
    terminal.warn(dict.fromkeys(chain(scenario.warnings, *map(trial_warnings, problems))))
    terminal.show_lines(["", f"{file} is valid. A run would do: {', '.join(analyses) or 'nothing'}."])


@click.command()
def list_bundled() -> None:
    """List the bundled models and scenarios."""
    from hivsim import library
    from hivsim.cli import terminal
    from hivsim.language.document import read_document

    for heading, files, key in (
        ("Models", library.models(), "description"),
        ("\nScenarios", library.scenarios(), "title"),
    ):
        click.secho(heading, bold=True)
        terminal.show_pairs({name: read_document(path).get(key) or "" for name, path in files.items()})


@click.command()
@click.argument("name")
@click.option("--latex", is_flag=True, help="As LaTeX, to paste into a paper.")
def show(name: str, latex: bool) -> None:
    """Show a model's equations and parameters.

    NAME is a bundled name or a file.
    """
    from hivsim.cli import terminal
    from hivsim.dynamics.registry import kind_of
    from hivsim.pipeline.load import load
    from hivsim.report.latex import render_latex
    from hivsim.report.model import render_model

    scenario = load(name)
    part = render_model(scenario, kind_of(scenario.model).equations(scenario.model))
    if latex:
        click.echo("\n".join(render_latex(scenario, [part]).values()), nl=False)
    else:
        lines = [*part.lines, "", *(formula.text for formula in part.formulas), *part.details, ""]
        click.echo(terminal.describe_part(part, lines))


@click.command()
@click.argument("name")
def new(name: str) -> None:
    """Write a commented starter scenario, NAME.yaml."""
    from hivsim import library
    from hivsim.report.files import write_file

    path = Path(name if name.lower().endswith((".yaml", ".yml")) else f"{name}.yaml")
    if os.path.lexists(path):
        raise InputError(f"{path} exists already", None, "Choose another name.")
    write_file(path, library.starter(), "Choose another name.")
    click.echo(f"Wrote {path}. Edit it, then: hivsim run {path}")


@click.command()
def schema() -> None:
    """Print the JSON Schema of a scenario file, for editors."""
    from hivsim.pipeline.schema import scenario_schema

    click.echo(json.dumps(scenario_schema(), indent=2))
