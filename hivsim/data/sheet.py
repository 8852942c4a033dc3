"""A data file, delimited text or an xlsx workbook, as rows of text cells."""

import csv
import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from hivsim.data.cells import Stored, cleaned, numeral
from hivsim.errors import InputError, Location
from hivsim.language.text import MEGABYTE, Text, decode
from hivsim.parallel.warning_filters import warnings_ignored

MAX_BYTES = 50 * MEGABYTE  # unpacked, for a workbook
MAX_CELLS = 5_000_000
MAX_COLUMNS = 16_384  # as in a spreadsheet
SAMPLE_ROWS = 300  # enough to get past any title, and to tell the delimiter
CLEAR_SHARE = 0.8  # of the best delimiter's rows; a title can favour the comma by a few
# The comma comes late, because it is also a decimal mark and a thousands separator.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive; an old or an encrypted workbook
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
# In a number format, a percent sign does not multiply where it is quoted, escaped, a space or a filling.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Row(NamedTuple):
    """Reads as empty beyond its last cell."""

    line: int
    cells: list[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells up to the last that is not empty."""
        return next((k for k in range(len(self.cells), 0, -1) if self.cells[k - 1]), 0)


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows that hold anything. `delimiter` is empty for a sheet of a workbook, which has a `name`.

    `notes` collects the warnings about what is read from it.
    """

    file: str
    rows: list[Row]
    delimiter: str = ""
    name: str = ""
    notes: list[str] = field(default_factory=list)

    def at(self, row: Row) -> Location:
        file = f"{self.file}[{self.name}]" if self.name else self.file
        return Location(file, row.line, 0, (self.delimiter or " | ").join(row.cells))


def _filled(rows: Iterable[Row], file: str) -> list[Row]:
    """The rows that hold anything; stops as soon as the table is too large."""
    kept, count, widest = list[Row](), 0, 0
    for row in rows:
        count += len(row.cells) or 1
        if any(row.cells):
            kept.append(row)
            widest = max(widest, row.width)
        if max(count, widest * len(kept)) > MAX_CELLS or len(row.cells) > MAX_COLUMNS:
            cause = f"the table is beyond the limit of {MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns"
            raise InputError(cause, Location(file, row.line), "Save only the rows and columns that you need.")
    return [row if len(row.cells) <= widest else Row(row.line, row.cells[:widest]) for row in kept]


def sheets_in(content: bytes, file: str, encoding: Text | None) -> list[Sheet]:
    """Every sheet of a workbook, or the one of a text file."""
    if not content.startswith(_SIGNATURES):
        return [_text_sheet(content, file, encoding)]
    try:
        with warnings_ignored():
            return list(_workbook_sheets(content, file))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        remedy = "Unpack it if it is an archive; otherwise save it as xlsx or CSV, without a password."
        raise InputError("this is not a readable xlsx workbook", Location(file), remedy) from error


def _text_sheet(content: bytes, file: str, encoding: Text | None) -> Sheet:
    if encoding:
        try:
            content = content.decode(encoding).encode()
        except (LookupError, ValueError):
            remedy = "Name its code page, such as cp1251 or mac_roman, or save it as UTF-8."
            raise InputError(f"{file} cannot be read as '{encoding}'", encoding.where, remedy) from None
    text = decode(content, file)
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if declared and declared[1] in _DELIMITERS:
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    return Sheet(file, _filled(_rows(text, delimiter, file), file), delimiter)


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _is_record(line: str, delimiter: str) -> bool:
    """Whether a line splits into cells with a number among them."""
    try:
        cells = next(_reader([line], delimiter), [])
    except csv.Error:
        return False
    return len(cells) > 1 and any(numeral(cleaned(cell)) for cell in cells[:SAMPLE_ROWS])


def _delimiter(text: str) -> str:
    lines = list(itertools.islice(filter(str.strip, io.StringIO(text)), SAMPLE_ROWS))
    counts = {d: sum(_is_record(line, d) for line in lines) for d in _DELIMITERS}
    if max(counts[d] for d in _DELIMITERS[:-1]) > 1:
        counts[" "] = 0  # titles and notes split at spaces too
    if not any(counts.values()):
        counts = {d: sum(d in line for line in lines) for d in _DELIMITERS}
    return next(d for d in _DELIMITERS if counts[d] >= CLEAR_SHARE * max(counts.values()))


def _rows(text: str, delimiter: str, file: str) -> Iterator[Row]:
    line = 1
    try:
        for cells in _reader(io.StringIO(text), delimiter):
            inner = [part for cell in cells if "\n" in cell for part in cell.split("\n")[1:]]
            if any(_is_record(part, delimiter) for part in inner):
                cause = "a quotation mark opens here and swallows the rows below"
                raise InputError(cause, Location(file, line), "Close it, or remove it.")
            yield Row(line, [cleaned(cell) for cell in cells])
            line += 1 + len(inner)
    except csv.Error as error:
        remedy = "Look for a quotation mark that is not closed."
        raise InputError(f"this is not a row of a table: {error}", Location(file, line), remedy) from None


def _workbook_sheets(content: bytes, file: str) -> Iterator[Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_BYTES:
            cause = f"unpacked, the workbook is larger than the limit of {MAX_BYTES / MEGABYTE:g} MB"
            raise InputError(cause, Location(file), "Save the sheet that you need as CSV.")
        has_formulas = any(_FORMULA.search(archive.read(name)) for name in archive.namelist())
    computed = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    typed = openpyxl.load_workbook(io.BytesIO(content), read_only=True) if has_formulas else None
    for sheet in computed.worksheets:
        rows = _workbook_rows(sheet, typed[sheet.title] if typed else None)
        yield Sheet(file, _filled(rows, file), name=sheet.title)


def _workbook_rows(computed: Any, typed: Any) -> Iterator[Row]:
    for sheet in filter(None, (computed, typed)):
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    formulas = typed.iter_rows() if typed else None
    for line, cells in enumerate(computed.iter_rows(), 1):
        sources = next(formulas) if formulas else cells
        yield Row(line, list(map(_shown, cells, sources)))


def _shown(cell: Any, source: Any) -> str:
    """A cell as the spreadsheet shows it, but at full precision."""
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
