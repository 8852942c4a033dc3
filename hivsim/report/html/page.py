"""report.html: every result of a run on one page, with nothing to fetch and no script."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import Any

from hivsim.model.scenario import Scenario
from hivsim.report.html.diagram import flow_diagram
from hivsim.report.html.mathml import typeset_wrapping
from hivsim.report.html.templates import fill, headline
from hivsim.report.parts import Part, Table, cell_text, numeric_columns

MAX_ROWS = 2000  # of one table
PROSE = 28  # characters; a column with a longer cell may wrap
WIDE = 1000  # pixels; a wider figure has several panels, and takes a row of its own

# The words that get a colour and a sign, by the heading of their column or row.
_MARKED = {
    "verdict": ("confirmed", "supported", "refuted", "undecided"),
    "stability": ("stable", "unstable", "marginal"),
}


def render_page(
    scenario: Scenario, parts: Sequence[Part], images: Mapping[str, bytes], warnings: Sequence[str]
) -> str:
    """The page. The first part is the model's own; `images` holds the PNG of each plot that was drawn."""
    return fill(
        "page.html",
        title=scenario.title,
        description=scenario.spec.description,
        headline=headline({key: value for part in parts for key, value in part.summary.items()}),
        warnings=list(dict.fromkeys([*warnings, *(text for part in parts for text in part.warnings)])),
        sections=[_section(part, images) for part in parts],
        has_flows=bool(scenario.model.flows),
        diagram=flow_diagram(scenario.model),
    )


def _section(part: Part, images: Mapping[str, bytes]) -> dict[str, Any]:
    drawn = [(plot.caption, images[plot.name]) for plot in part.plots if plot.name in images]
    return {
        "part": part,
        "formulas": [(formula, typeset_wrapping(formula.latex, formula.text)) for formula in part.formulas],
        "grids": [_grid(table) for table in part.tables if table.shown and len(table.rows)],
        # Bytes 16 to 20 of a PNG are its width.
        "figures": [
            (text, b64encode(png).decode(), int.from_bytes(png[16:20]) > WIDE) for text, png in drawn
        ],
    }


def _grid(table: Table) -> dict[str, Any]:
    """A table as the page shows it. `styles` are its columns' classes; a cell is its text and whether it is marked."""
    texts = [[cell_text(cell) for cell in row] for row in table.rows[:MAX_ROWS]]
    styles = [
        "number" if is_number else "prose" if max(map(len, column)) > PROSE else "word"
        for is_number, column in zip(numeric_columns(table), zip(*texts, strict=True), strict=True)
    ]
    rows = [
        [(text, text in _MARKED.get(table.columns[k], _MARKED.get(row[0], ()))) for k, text in enumerate(row)]
        for row in texts
    ]
    return {"table": table, "styles": styles, "rows": rows, "left_out": len(table.rows) - len(rows)}
