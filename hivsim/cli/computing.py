"""The commands that compute one scenario."""

import click

from hivsim.analyses.registry import Command
from hivsim.cli.options import Options, computing_options
from hivsim.errors import InputError, Location

DEFAULT_SCENARIO = "sharma"
DEFAULT_SWEEP_POINTS = 5
ADVERSE = 3
SCENARIO_SUFFIXES = (".yaml", ".yml", ".xml", ".sbml")


@click.command()
@click.argument("file")
@computing_options
def run(file: str, options: Options) -> None:
    """Simulate and analyse a scenario.

    FILE is a scenario, a model (YAML or SBML), or a name from `hivsim list`. It gets a simulation, equilibria,
    stability and R0 where they apply, and then every section that it has.
    """
    from hivsim.pipeline.load import load

    options.run(load(file, options.settings))


@click.command()
@click.argument("param")
@click.argument("file", required=False)
@click.option("-c", "--config", metavar="FILE", help=f"The same as FILE.  [default: {DEFAULT_SCENARIO}]")
@click.option("--values", metavar="A,B,...", help="The values to try.")
@click.option("--range", "span", nargs=3, metavar="LO HI N", help="N evenly spaced values.")
@computing_options
def sweep(
    param: str,
    file: str | None,
    config: str | None,
    values: str | None,
    span: tuple[str, ...] | None,
    options: Options,
) -> None:
    """Vary one parameter or initial value.

    The values come from the flags, else from the scenario's `sweep`, else from half to twice the present value.
    """
    from hivsim.analyses.sweep.schema import values_around
    from hivsim.language.document import from_python
    from hivsim.language.text import Text
    from hivsim.pipeline.load import load, with_sections

    if values is not None and span:
        raise click.UsageError("Give --values or --range, not both.")
    if file is not None and config is not None:
        raise click.UsageError(
            f"Got both {file} and -c {config}. Values are joined by commas, without spaces."
        )
    if param.lower().endswith(SCENARIO_SUFFIXES):
        raise click.UsageError(f"Name the parameter first, as in: hivsim sweep {file or 'beta'} {param}")
    file = file or config
    if file is None:
        click.echo(f"Using the bundled {DEFAULT_SCENARIO} scenario; give your own with -c FILE.", err=True)
    scenario = load(file or DEFAULT_SCENARIO, options.settings)
    name = Text(param, Location(f"sweep {param[:60]}"))
    if span:
        entry = from_python(dict(zip(("from", "to", "points"), span, strict=True)), Location("--range"))
    elif values is not None:
        entry = from_python(values.strip("[], ").split(","), Location("--values"))
    else:
        entry = from_python(values_around(scenario, name, DEFAULT_SWEEP_POINTS).numbers(), name.where)
    scenario = with_sections(scenario, {"sweep": {name: entry}})
    options.run(scenario, "sweep")


def section_command(section: str, command: Command) -> click.Command:
    """The command that an analysis has registered."""

    @click.argument("file")
    @computing_options
    def run_section(file: str, options: Options, strict: bool = False) -> None:
        from hivsim.pipeline.load import load

        scenario = load(file, options.settings)
        if not getattr(scenario.spec, section, True):
            remedy = f"Add them as in `{section}: {command.example}`."
            raise InputError(f"the scenario has no `{section}`", Location(file), remedy)
        if any(part.is_adverse for part in options.run(scenario, section).parts) and strict:
            raise click.exceptions.Exit(ADVERSE)

    flags = [click.Option(["--strict"], is_flag=True, help=f"Exit with {ADVERSE} if {command.strict}.")]
    about = f"{command.help}\n\nRuns only the `{section}` section of FILE, a scenario or a bundled name."
    return click.command(command.name, help=about, params=flags if command.strict else [])(run_section)
