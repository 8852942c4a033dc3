"""The tables that a scenario declares, with what a source prints beside what is computed."""

from __future__ import annotations

import functools
import re
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING

from hivsim.analyses.measures.single import SEVERAL_STABLE
from hivsim.analyses.tables.result import MeasureTable
from hivsim.analyses.tables.schema import TableKeys
from hivsim.language.text import Text
from hivsim.model.scenario import Scenario
from hivsim.report import style
from hivsim.report.cells import cell_text, numeric_columns
from hivsim.report.parts import Cell, Part, Plot, Table, brief, headings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOTE_WIDTH = 45
MAX_WARNINGS = 5
CHARACTER_INCHES = 0.082
LINE_INCHES = 0.24


def render(scenario: Scenario, results: Mapping[str, MeasureTable]) -> Part:
    tables, plots = [], []
    for name, result in results.items():
        table = _table(scenario, name, result)
        shown = _with_printed_digits(table)
        shown = _upright(shown, result) if len(table.rows) == 1 else shown
        tables += [table, Table("", shown.columns, shown.rows, table.caption, shown=True)]
        plots.append(Plot(name, "", functools.partial(_draw, shown)))
    summary = {
        table.name: [dict(zip(table.columns, row, strict=True)) for row in table.rows]
        for table in tables[::2]
    }
    noted = [(name, k, note) for name, result in results.items() for k, note in enumerate(result.notes, 1)]
    warnings = [f"{name}, row {k}: {note}" for name, k, note in noted if SEVERAL_STABLE in note]
    return Part(
        "Tables", tables=tables, plots=plots, summary={"tables": summary}, warnings=warnings[:MAX_WARNINGS]
    )


def _table(scenario: Scenario, name: str, result: MeasureTable) -> Table:
    spec = TableKeys.of(scenario).tables[Text(name)]
    columns: list[tuple[str, list[Cell]]] = []
    if any(row.label for row in spec.rows):
        columns.append(("label", [row.label for row in spec.rows]))
    for key in dict.fromkeys(key for row in spec.rows for key in row.set):
        columns.append((key, [row.set.get(key, _unchanged(scenario, key)) for row in spec.rows]))
    for heading, computed in zip(spec.columns, result.values.T.tolist(), strict=True):
        columns.append((heading, computed))
        if any(heading in row.printed for row in spec.rows):
            columns.append((f"{heading}_printed", [row.printed.get(heading) for row in spec.rows]))
    if any(result.notes):
        columns.append(("note", list(result.notes)))
    rows = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    return Table(name, headings([], [heading for heading, _ in columns]), rows, spec.title or name)


def _unchanged(scenario: Scenario, name: str) -> float | None:
    """The value in a row that does not set it, unless it follows from others that the row may set."""
    expression = scenario.model.adjustable(name).expression
    return float(expression) if expression.is_Number else None


def _with_printed_digits(table: Table) -> Table:
    """Each computed number to at least as many digits as the printed one beside it."""
    rows = [list(row) for row in table.rows]
    for j, heading in enumerate(table.columns):
        for row in rows if j and heading == f"{table.columns[j - 1]}_printed" else ():
            if isinstance(computed := row[j - 1], float):
                row[j - 1] = brief(computed, max(6, len(re.sub(r"\D", "", str(row[j])).lstrip("0"))))
    return Table(table.name, table.columns, rows, table.caption)


def _upright(table: Table, result: MeasureTable) -> Table:
    """A table of one row, with a line for each of its columns."""
    cells = dict(zip(table.columns, table.rows[0], strict=True))
    printed = {name: cells.pop(f"{name}_printed") for name in result.columns if f"{name}_printed" in cells}
    rows = [[name, cell, *([printed.get(name)] if printed else [])] for name, cell in cells.items()]
    return Table("", ["", "computed", *(["printed"] if printed else [])], rows, table.caption)


def _draw(table: Table, figure: Figure) -> None:
    rows = [table.columns, *([cell_text(cell) for cell in row] for row in table.rows)]
    texts = [[textwrap.wrap(cell[:400], NOTE_WIDTH) or [""] for cell in row] for row in rows]
    widths = [
        CHARACTER_INCHES * (3 + max(len(line) for cell in column for line in cell))
        for column in zip(*texts, strict=True)
    ]
    heights = [LINE_INCHES * (0.35 + 0.65 * max(map(len, row))) for row in texts]
    width = max(sum(widths), 4.5)
    figure.set_size_inches(width + 0.2, sum(heights) + 0.55)
    style.title(figure, table.caption)
    axes = figure.subplots()
    axes.set(xlim=(0, width), ylim=(sum(heights) + 0.02, -0.02))
    axes.set_axis_off()
    margin = (width - sum(widths)) / 2
    for j, is_number in enumerate(numeric_columns(table)):
        x, side = (sum(widths[: j + 1]) - 0.08, "right") if is_number else (sum(widths[:j]) + 0.08, "left")
        for i, row in enumerate(texts):
            y, text = sum(heights[:i]) + heights[i] / 2, "\n".join(map(style.plain, row[j]))
            axes.text(margin + x, y, text, size=9, ha=side, va="center", in_layout=False)
    axes.hlines(
        [0, heights[0], sum(heights)], margin, width - margin, color="black", linewidth=[1.0, 0.5, 1.0]
    )
