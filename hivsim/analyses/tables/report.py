"""The tables that a scenario declares, with what a source prints beside what is computed."""

from __future__ import annotations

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
from hivsim.report.parts import Cell, Part, Plot, Table, brief, cell_text, headings, numeric_columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOTE_WIDTH = 45
MAX_WARNINGS = 5
CHARACTER_INCHES = 0.082
LINE_INCHES = 0.24


def render(scenario: Scenario, results: Mapping[str, MeasureTable]) -> Part:
    tables, plots, summary, warnings = [], [], {}, []
    for name, result in results.items():
        table = _table(scenario, name, result)
        shown = _for_display(table, result)
        tables += [table, shown]
        plots.append(Plot.of(name, "", _draw, shown))
        summary[name] = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
        warnings += [f"{name}, row {k}: {n}" for k, n in enumerate(result.notes, 1) if SEVERAL_STABLE in n]
    del warnings[MAX_WARNINGS:]
    return Part("Tables", tables=tables, plots=plots, summary={"tables": summary}, warnings=warnings)


def _table(scenario: Scenario, name: str, result: MeasureTable) -> Table:
    spec = TableKeys.of(scenario).tables[Text(name)]
    columns: list[tuple[str, list[Cell]]] = []
    if any(row.label for row in spec.rows):
        columns.append(("label", [row.label for row in spec.rows]))
    for key in dict.fromkeys(key for row in spec.rows for key in row.set):
        # In a row that does not set it, it has its usual value, unless that follows from others.
        written = scenario.model.adjustable(key).expression
        usual = float(written) if written.is_Number else None
        columns.append((key, [row.set.get(key, usual) for row in spec.rows]))
    for heading, computed in zip(spec.columns, result.values.T.tolist(), strict=True):
        columns.append((heading, computed))
        if any(heading in row.printed for row in spec.rows):
            columns.append((f"{heading}_printed", [row.printed.get(heading) for row in spec.rows]))
    if any(result.notes):
        columns.append(("note", list(result.notes)))
    rows = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    return Table(name, headings([], [heading for heading, _ in columns]), rows, spec.title or name)


def _for_display(table: Table, result: MeasureTable) -> Table:
    """A computed number gets at least the digits of the printed one beside it. A single row is turned upright."""
    columns, rows = table.columns, [list(row) for row in table.rows]
    for j, heading in enumerate(columns):
        for row in rows if j and heading == f"{columns[j - 1]}_printed" else ():
            if isinstance(computed := row[j - 1], float):
                row[j - 1] = brief(computed, max(6, len(re.sub(r"\D", "", str(row[j])).lstrip("0"))))
    if len(rows) == 1:
        cells = dict(zip(columns, rows[0], strict=True))
        printed = {key: cells.pop(f"{key}_printed") for key in result.columns if f"{key}_printed" in cells}
        columns = ["", "computed", *(["printed"] if printed else [])]
        rows = [[name, cell, printed.get(name)][: len(columns)] for name, cell in cells.items()]
    return Table("", columns, rows, table.caption, shown=True)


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
    rules = [0, heights[0], sum(heights)]
    axes.hlines(rules, margin, width - margin, color="black", linewidth=[1.0, 0.5, 1.0])
