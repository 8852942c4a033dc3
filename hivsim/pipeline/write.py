"""From results to the files of an output folder."""

import dataclasses
import functools
from pathlib import Path

from hivsim.dynamics.registry import kind_of
from hivsim.model.scenario import Scenario
from hivsim.pipeline.resolved import Resolver
from hivsim.pipeline.results import Results
from hivsim.progress import Progress
from hivsim.report.csv import write_csv
from hivsim.report.folder import SCENARIO, Content, write_folder
from hivsim.report.html.page import render_page
from hivsim.report.images import to_png
from hivsim.report.latex import render_latex
from hivsim.report.model import render_model
from hivsim.report.names import FileNames
from hivsim.report.summary import to_json

REPORT = "report.html"


def write_results(
    results: Results, given: Scenario, folder: Path, figures: bool, complete: bool, progress: Progress
) -> Results:
    """The results with their files. `given` is the scenario before any fit; see `write_folder` for `complete`."""
    scenario, resolver = results.scenario, Resolver()
    contents: dict[str, Content] = {SCENARIO: resolver.text(given), "summary.json": to_json(results.summary)}
    if results.fit is not None:
        contents["fitted.yaml"] = resolver.text(scenario, without=("fit",))
    names, images = FileNames(contents), dict[str, bytes]()
    count = sum(len(part.plots) for part in results.parts)
    parts = [render_model(scenario, kind_of(scenario.model).equations(scenario.model))]
    for part in results.parts:
        for table in (table for table in part.tables if table.name):
            contents[names.claim(f"{table.name}.csv")] = functools.partial(write_csv, table)
        plots = [
            dataclasses.replace(plot, name=names.claim(f"{plot.name}.png")) for plot in part.plots if figures
        ]
        for plot in plots:
            contents[plot.name] = images[plot.name] = to_png(plot, scenario)
            progress("drawing", len(images), count)
        contents |= {names.claim(name): text for name, text in part.files.items()}
        # A plot without a caption repeats what the page shows already.
        parts.append(dataclasses.replace(part, plots=[plot for plot in plots if plot.caption]))
    contents |= {names.claim(name): text for name, text in render_latex(scenario, parts).items()}
    contents[REPORT] = render_page(scenario, parts, images, results.warnings)
    contents |= {name: path.read_bytes() for path, name in resolver.data.items()}
    written = write_folder(folder, contents, [*given.inputs, *resolver.data], complete)
    return dataclasses.replace(results, files=written.files, file_warnings=written.warnings)
