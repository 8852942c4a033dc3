"""Declared tables, on a model with a closed form."""

import pytest

from hivsim import InputError
from tests.analyses.sis import SIS, run_sis


def test_a_table_keeps_printed_digits_and_rows_that_cannot_be_computed(run_text):
    section = "tables: {t1: {columns: {R: R0}, rows: [{set: {g: 0.2}, printed: {R: 1.50}}, {set: {g: -1}}]}}"
    first, second = run_text(SIS + section).table("t1")
    assert (float(first["R"]), first["R_printed"]) == (pytest.approx(1.5), "1.50")
    assert second["R"] == ""
    assert "below its min" in second["note"]


def test_one_row_is_shown_upright_with_as_many_digits_as_were_printed():
    table = {
        "columns": {"I": "equilibrium(I)", "L": "log(R0 - 4)"},
        "rows": [{"printed": {"I": "0.66666666"}}],
    }
    shown = run_sis("tables", tables={"t": table}).parts[0].tables[1]
    assert shown.columns == ["", "computed", "printed"]
    assert shown.rows[0] == ["I", "0.66666667", "0.66666666"]
    assert shown.rows[2] == ["note", "Undefined at these values: log(R0 - 4).", None]


def test_a_printed_value_needs_its_column():
    with pytest.raises(InputError, match="no column 'Q'"):
        run_sis("tables", tables={"t": {"columns": {"R": "R0"}, "rows": [{"printed": {"Q": 3}}]}})
