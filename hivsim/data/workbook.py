"""The sheets of an xlsx workbook, with each cell as the spreadsheet shows it but at full precision."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from hivsim.data.cells import Stored, cleaned
from hivsim.data.sheet import Row, Sheet, filled
from hivsim.errors import InputError, Location
from hivsim.language.text import MEGABYTE
from hivsim.parallel.warning_filters import warnings_ignored

MAX_UNPACKED = 50 * MEGABYTE
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive; an old or an encrypted workbook
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
# In a number format, a percent sign does not multiply where it is quoted, escaped, a space or a filling.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


def workbook_sheets(content: bytes, file: str) -> list[Sheet]:
    """Every sheet of a workbook."""
    try:
        with warnings_ignored():
            return list(_sheets(content, file))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        remedy = "Unpack it if it is an archive; otherwise save it as xlsx or CSV, without a password."
        raise InputError("this is not a readable xlsx workbook", Location(file), remedy) from error


def _sheets(content: bytes, file: str) -> Iterator[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
            cause = f"unpacked, the workbook is larger than the limit of {MAX_UNPACKED / MEGABYTE:g} MB"
            raise InputError(cause, Location(file), "Save the sheet that you need as CSV.")
        has_formulas = any(_FORMULA.search(archive.read(name)) for name in archive.namelist())
    computed = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    typed = openpyxl.load_workbook(io.BytesIO(content), read_only=True) if has_formulas else None
    for sheet in computed.worksheets:
        rows = _rows(sheet, typed[sheet.title] if typed else None)
        yield Sheet(file, filled(rows, file), name=sheet.title)


def _rows(computed: Any, typed: Any) -> Iterator[Row]:
    for sheet in filter(None, (computed, typed)):
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    formulas = typed.iter_rows() if typed else None
    for line, cells in enumerate(computed.iter_rows(), 1):
        sources = next(formulas) if formulas else cells
        yield Row(line, [_text(cell, source) for cell, source in zip(cells, sources, strict=True)])


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:
        is_uncomputed = source.data_type == "f" and cell.data_type == "n"
        return "a formula that was never computed" if is_uncomputed else ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return cleaned(str(value))
    formats = _LITERAL.sub("", cell.number_format or "").split(";")  # for positive, then negative numbers
    if "%" in formats[value < 0 and len(formats) > 1]:
        return Stored(f"{float(Decimal(repr(value)) * 100)!r}%")
    return Stored(repr(value).removesuffix(".0"))
