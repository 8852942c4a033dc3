"""Any file gives finite numbers or an `InputError`; any way of writing numbers gives them back or says why not."""

import contextlib
import csv
import io
import random

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hivsim.errors import InputError

SAMPLES = (
    b'Entity,Year,y\nKenya,1990,1.5\nKenya,1991,"1,200"\nKenya,1992,<0.1\nMali,1990,7%\n',
    b'\xef\xbb\xbf"Source","WDI",\n\n"Country","1990","1991","1992",\n"Kenya","1,5","","3",\n',
    b"sep=;\ndate;y\n2020-01-31;1.234,5\n2020-02;2\n15-19;3\n80+;4\n",
)
PIECES = (
    *b"\"',;\t\n\r .%<>-+#=e0 9".decode(),
    "\0",
    "１",
    "²",
    "1e999",
    "9" * 400,
    "0000-00-00",
    "[",
    "Year",
    "Kenya",
)
REQUESTS = (
    {},
    {"where": "Kenya"},
    {"column": "y", "scale": 100},
    {"axis": "Year", "where": {"Entity": "Kenya"}},
)


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 5)):
        start = rng.randrange(len(content) + 1)
        piece = rng.choice([rng.choice(PIECES).encode(), rng.randbytes(1), b"", content[: rng.randrange(30)]])
        content[start : start + rng.choice([0, 0, 1, 10])] = piece
    return bytes(content)


def test_damaged_files_never_crash(read, workbook):
    rng, were_read = random.Random(0), 0
    book = workbook(Data=[["Entity", "Year", "y"], ["Kenya", 1990, 1.5]])
    for k in range(2000):
        content = damaged(rng.choice(SAMPLES) if k % 50 else book, rng)
        with contextlib.suppress(InputError):
            series = read(content, options={"censored": "limit"}, **rng.choice(REQUESTS))
            assert np.isfinite([series.x, series.y]).all()
            assert (np.diff(series.x) > 0).all()
            were_read += 1
    assert were_read > 100


def test_huge_cells_and_rows_end_in_a_refusal(read):
    for content in ("t,y\n1," + "1," * 200_000, "t,y\n1," + "1 " * 500_000, '"' * 500_001, "t,y\n" * 50_000):
        with contextlib.suppress(InputError):
            raise AssertionError(read(content))


@settings(max_examples=300)
@given(
    numbers=st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=6),
    places=st.integers(0, 4),
    marks=st.sampled_from([(".", ""), (".", ","), (".", " "), (",", ""), (",", "."), (",", "\u00a0")]),
    delimiter=st.sampled_from(",;\t"),
    wide=st.booleans(),
)
def test_numbers_come_back_once_the_decimal_mark_is_given(read, numbers, places, marks, delimiter, wide):
    values = [number / 10**places for number in numbers]
    style = str.maketrans({".": marks[0], ",": marks[1]})
    pairs = [
        ("Year", "y"),
        (1989, ""),
        *((1990 + k, f"{v:,.{places}f}".translate(style)) for k, v in enumerate(values)),
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(zip(*pairs, strict=True) if wide else pairs)
    assert read(text.getvalue(), decimal="point" if marks[0] == "." else "comma").y.tolist() == values
    # Without it, only a column that looks exactly like three decimals after a point can mislead.
    with contextlib.suppress(InputError):
        series = read(text.getvalue())
        looks_plain = places == 0 and marks[1] == "." and all(abs(v) < 10**6 for v in values)
        assert series.y.tolist() == values or series.notes or looks_plain
