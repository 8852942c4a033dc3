"""The cells of a shown table, as people read them."""

import re

from hivsim.report.parts import Cell, Table, brief

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def cell_text(cell: Cell) -> str:
    """Text as it is, and a number to a few digits."""
    return str(cell) if isinstance(cell, str | int) else brief(cell)


def numeric_columns(table: Table) -> list[bool]:
    """Whether each column holds only numbers and blanks, and so is set flush right."""
    return [
        all(not isinstance(row[k], str) or not row[k] or NUMBER.fullmatch(str(row[k])) for row in table.rows)
        for k in range(len(table.columns))
    ]
