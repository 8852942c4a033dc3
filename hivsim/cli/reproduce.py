"""`hivsim reproduce`."""

from __future__ import annotations

import dataclasses
import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hivsim.cli.options import OUTPUTS, Options, computing_options
from hivsim.progress import Progress, silent

if TYPE_CHECKING:
    from hivsim.cli.terminal import Screen
    from hivsim.pipeline.papers import Item

    Job = tuple[Item, Path, dict[str, str]]


@click.command()
@click.argument("ids", nargs=-1, metavar="[ID]...")
@click.option("--all", "everything", is_flag=True, help="Every bundled paper, with an index page.")
@click.option("--list", "listing", is_flag=True, help="Show what can be reproduced.")
@computing_options
def reproduce(ids: tuple[str, ...], everything: bool, listing: bool, options: Options) -> None:
    """Reproduce a bundled paper, or one of its figures or tables.

    An ID is a figure (sharma-fig3), a table (bawa-table1) or a whole paper (sharma). With several, each gets
    a folder of its own under --out.
    """
    from hivsim.pipeline import papers

    if listing:
        return _list(options)
    if bool(ids) == everything:
        raise click.UsageError("Give an ID or --all; --list shows the IDs.")
    wanted = dict.fromkeys(ids or [item.paper for item in papers.items()])
    jobs: list[tuple[Item, Path]] = []
    for name in wanted:
        folder = options.folder(name) if len(wanted) == 1 else (options.out or OUTPUTS) / name
        jobs += [(item, folder if item.id == name else folder / item.id) for item in papers.find(name)]
    summaries = _run_all(_with_settings(jobs, options), options)
    if everything:
        _write_index(jobs, summaries, options)
    if len(wanted) == 1:
        main, *others = summaries.values()
        return options.print_json(
            main | ({"scenarios": {s["scenario"]: s for s in others}} if others else {})
        )
    return options.print_json(summaries)


def _with_settings(jobs: list[tuple[Item, Path]], options: Options) -> list[Job]:
    """Each `--set` goes to the scenarios that have its name; one that none has is an error."""
    settings = options.settings
    if not settings:
        return [(item, folder, {}) for item, folder in jobs]
    models = [item.scenario({}).written for item, _ in jobs]
    own = [{n: v for n, v in settings.items() if "." in n or n in {*m.parameters, *m.states}} for m in models]
    for name in settings.keys() - set().union(*own):
        models[0].adjustable(name)
    return [(item, folder, given) for (item, folder), given in zip(jobs, own, strict=True)]


def _run_all(jobs: list[Job], options: Options) -> dict[str, dict[str, Any]]:
    """Several scenarios go side by side, each on one core."""
    from hivsim.cli import terminal
    from hivsim.parallel.workers import Workers

    screen = terminal.Screen.of_stdout()
    with terminal.progress_bar(enabled=not options.quiet) as progress:
        if len(jobs) == 1:
            outcomes = [_run_one(options, screen, progress, jobs[0])]
        else:
            work = functools.partial(_run_one, dataclasses.replace(options, workers=1), screen, silent)
            # The longest files take longest. Started first, they leave no core idle at the end.
            queue = sorted(jobs, key=lambda job: -job[0].path.stat().st_size)
            workers = Workers(options.workers, None, progress)
            done = list(workers.map("scenarios", work, queue, threads=False, ahead=len(queue)))
            outcomes = [done[queue.index(job)] for job in jobs]
    options.print_text("\n\n".join(text for text, _, _ in outcomes))
    for (item, _, _), (_, warnings, _) in zip(jobs, outcomes, strict=True):
        terminal.warn(f"{item.id}: {warning}" if jobs[1:] else warning for warning in warnings)
    return {item.id: summary for (item, _, _), (_, _, summary) in zip(jobs, outcomes, strict=True)}


def _run_one(
    options: Options, screen: Screen, progress: Progress, job: Job
) -> tuple[str, list[str], dict[str, Any]]:
    from hivsim.cli import terminal

    item, folder, settings = job
    results = options.compute(item.scenario(settings), folder, item.only, progress)
    text = "" if options.quiet else terminal.describe(results, folder, screen)
    return text, [*results.warnings, *results.file_warnings], results.summary


def _list(options: Options) -> None:
    from hivsim.cli import terminal
    from hivsim.pipeline import papers

    titles = {item.id: item.title for item in papers.items()}
    if options.as_json:
        options.print_json(dict(titles))
    else:
        terminal.show_pairs(titles)


def _write_index(jobs: list[tuple[Item, Path]], summaries: dict[str, dict], options: Options) -> None:
    from hivsim.cli import terminal
    from hivsim.report.folder import write_folder
    from hivsim.report.html.index import Entry, render_index

    root = options.out or OUTPUTS
    entries = [
        Entry(
            item.title or item.id,
            (folder / "report.html").relative_to(root).as_posix(),
            item.paper,
            summaries[item.id],
        )
        for item, folder in jobs
    ]
    written = write_folder(root, {"index.html": render_index(entries)})
    terminal.warn(written.warnings)
    options.print_text(f"\nOpen {written.files[0]} for all the reports.")
