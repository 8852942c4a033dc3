import io

import openpyxl
import pytest

from hivsim.data.schema import ColumnSpec
from hivsim.data.series import read_series
from hivsim.language.document import from_python
from hivsim.language.fields import validate


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads a series from a path, or from text or bytes saved as a file; `keys` are as in YAML."""
    scratch = tmp_path_factory.mktemp("data") / "data.csv"

    def read(content, axis=None, options=None, **keys):
        if isinstance(content, str | bytes):
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
            content = scratch
        return read_series(
            validate(ColumnSpec, from_python({"data": content, **keys})), axis, **options or {}
        )

    return read


@pytest.fixture(scope="session")
def workbook():
    """The bytes of an xlsx file from rows by sheet name; `formats` gives number formats by cell."""

    def build(formats=None, **sheets):
        book, buffer = openpyxl.Workbook(), io.BytesIO()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            for cell, number_format in (formats or {}).items():
                sheet[cell].number_format = number_format
        book.save(buffer)
        return buffer.getvalue()

    return build
