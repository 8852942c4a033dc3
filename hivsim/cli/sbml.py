"""`hivsim import` and `hivsim export`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from hivsim.errors import InputError, Location

_STDOUT = "-"
_force = click.option("--force", is_flag=True, help="Replace the output file if it exists.")


@click.command("import", short_help="Turn an SBML file into a YAML model.")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--out", metavar="FILE", help="The YAML file to write; - for stdout.  [default: <name>.yaml]")
@click.option("--infected", metavar="I,A", help="The states that hold infection; R0 needs them.")
@_force
def import_command(file: Path, out: str | None, infected: str | None, force: bool) -> None:
    """Turn an SBML file (Level 2 or 3) into a YAML model, with reactions as flows."""
    from hivsim.formats.sbml.provenance import IMPORTED
    from hivsim.formats.sbml.read import read_sbml
    from hivsim.language.document import Block, from_python
    from hivsim.pipeline.load import from_document

    document = read_sbml(file)
    if infected:
        items = [(key, value) for key, value in document.items() if key != "infected"]
        names = from_python(infected.replace(",", " ").split(), Location("--infected"))
        items.insert([key for key, _ in items].index("states") + 1, ("infected", names))
        document = Block(items)
    model = from_document({"model": document}, file.stem).model
    _deliver(f"{IMPORTED}\n{_as_yaml(document)}", out, f"{file.stem}.yaml", force, (file,))
    if not model.infected:
        click.echo(f"For R0, add `infected: [...]`, choosing from: {', '.join(model.states)}", err=True)


@click.command("export", short_help="Write a scenario's model as SBML.")
@click.argument("file")
@click.option("--out", metavar="FILE", help="The SBML file to write; - for stdout.  [default: <name>.xml]")
@_force
def export_command(file: str, out: str | None, force: bool) -> None:
    """Write a model as SBML Level 3, with its scenario's values, events and outputs.

    FILE is a scenario, a model or a bundled name.
    """
    from hivsim.formats.sbml.write import write_sbml
    from hivsim.pipeline.load import load

    scenario = load(file)
    exported = write_sbml(scenario.problem)
    _deliver(exported.text, out, f"{Path(file).stem}.xml", force, scenario.inputs)
    for note in exported.notes:
        click.echo(f"Note: {note}", err=True)


def _as_yaml(document: Mapping[str, Any]) -> str:
    """One line for each state, parameter and flow, and one for each thing that an event sets."""
    import yaml

    from hivsim.language.document import dump_document

    root: Any = yaml.compose(dump_document(document), yaml.SafeLoader)
    root.flow_style = False
    for key, section in root.value:
        if isinstance(section, yaml.CollectionNode) and key.value != "infected":
            section.flow_style = False
    return yaml.serialize(root, Dumper=yaml.SafeDumper, allow_unicode=True, width=10**6)


def _deliver(text: str, out: str | None, default: str, force: bool, inputs: tuple[Path, ...]) -> None:
    from hivsim.report.files import write_file

    if out == _STDOUT:
        click.echo(text.encode(), nl=False)
        return
    path = Path(out or default)
    try:
        path = path / default if path.is_dir() else path
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path} is an input of this command", None, "Name another file with --out.")
        if path.exists() and not force and (not path.is_file() or path.read_bytes() != text.encode()):
            raise InputError(f"{path} already exists", None, "Name another file with --out, or add --force.")
        write_file(path, text, "Name another file with --out.")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot write {path}: {reason}", None, "Name another file with --out.") from error
    click.echo(f"Wrote {path}")
