"""One series, in random ordinary layouts and spellings of time, gives the same numbers or says why not."""

import calendar
import csv
import datetime
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hivsim.errors import InputError

# For each kind of time: its spellings, from the first day, as one cell or as {heading: cell}.
SPELLINGS = {
    "year": ["{y}", "{y}.0", "X{y}", "{y} [YR{y}]", "{y}-01-01"],
    "fiscal": ["{y}/{n:02}", "FY{y}/{n:02}", "{y}-{n:02}", "{y}/{y1}", "FY {y}-{n:02}"],
    "quarter": ["{y}Q{q}", "{y}-Q{q}", "Q{q} {y}", {"Year": "{y}", "Quarter": "Q{q}"}],
    "month": [
        *("{y}-{m:02}", "{y}{m:02}", "{y}M{m}", "{y}/{m:02}", "{m}/{y}", "{d:%B} {y}", "{d:%b-%y}"),
        *({"Year": "{y}", "Month": "{m}"}, {"Month": "{d:%b}", "Year": "{y}"}),
    ],
    "week": ["{d:%G-W%V}", "{d:%G}W{w}", "W{w} {d:%G}", {"Year": "{d:%G}", "Week": "{w}"}],
    "day": [
        *(
            "{d}",
            "{d:%Y/%m/%d}",
            "{d:%Y%m%d}",
            "{d:%d/%m/%Y}",
            "{m}/{d.day}/{y}",
            "{d:%d.%m.%Y}",
            "{d:%d-%b-%y}",
        ),
        *("{d:%B %d, %Y}", "{d}T00:00:00Z", {"Year": "{y}", "Month": "{m}", "Day": "{d.day}"}),
    ],
}
LAYOUTS = [
    "long",
    "by sex",
    "by sex, merged",
    "long, two rows",
    "wide",
    "suffixes",
    "two rows",
    "wide by sex",
]


def first_day(kind, year, step):
    if kind in ("week", "day"):
        return datetime.date.fromisocalendar(year, 1, 1) + datetime.timedelta(
            step * (7 if kind == "week" else 5)
        )
    years, month = divmod(step * {"month": 1, "quarter": 3}.get(kind, 12), 12)
    return datetime.date(year + years, month + 1, 1)


def start_of(kind, d):
    if kind in ("week", "day"):
        return d.year + (d.timetuple().tm_yday - 1) / (365 + calendar.isleap(d.year))
    return d.year + (d.month - 1) / 12


def spell(form, d):
    y, w = d.year, d.isocalendar().week
    return form.format(d=d, y=y, y1=y + 1, n=(y + 1) % 100, m=d.month, q=(d.month + 2) // 3, w=w)


def laid_out(layout, headings, times, values):
    """The rows of a file, and the keys that a user would give for it."""
    pairs, flat = list(zip(times, values, strict=True)), [time[0] for time in times]
    parts = [("Male", lambda v: v // 3), ("Both sexes", lambda v: v), ("Female", lambda v: v - v // 3)]
    if layout.startswith("by sex"):
        rows = [
            [*([""] * len(t) if k and "merged" in layout and len(t) == 1 else t), sex, share(v)]
            for t, v in pairs
            for k, (sex, share) in enumerate(parts)
        ]
        return [[*headings, "Sex", "Cases"], *rows], {"sum": "Sex"}
    if layout == "long, two rows":
        top = [[*headings, "Deaths", "", "Cases", ""], [*[""] * len(headings), *["Low", "Estimate"] * 2]]
        return [*top, *([*t, 1, 2, v - 1, v] for t, v in pairs)], {"column": ["Cases", "Estimate"]}
    if layout == "long" or len(headings) > 1:
        rows = [[place, *t, v + (place == "Mali")] for place in ("Mali", "Kenya") for t, v in pairs]
        return [["Country", *headings, "Cases"], *rows], {"where": "Kenya"}
    if layout == "wide":
        return [["Country", *flat], ["Mali", *[1] * len(flat)], ["Kenya", *values]], {"where": "Kenya"}
    if layout == "wide by sex":
        return [["Sex", *flat], *([sex, *map(share, values)] for sex, share in parts)], {"sum": "Sex"}
    row = ["Kenya", *(v + shift for v in values for shift in (-1, 0, 1))]
    if layout == "suffixes":
        return [["Country", *(t + end for t in flat for end in ("_lower", "", "_upper"))], row], {}
    top = ["Country", *(cell for t in flat for cell in (t, "", ""))]
    return [top, ["", *["Low", "Estimate", "High"] * len(flat)], row], {"column": "Estimate"}


@settings(max_examples=300)
@given(
    spelling=st.sampled_from([(kind, form) for kind, forms in SPELLINGS.items() for form in forms]),
    year=st.integers(1995, 2025),
    rows=st.dictionaries(st.integers(0, 15), st.integers(3, 10**6), min_size=3, max_size=6),
    layout=st.sampled_from(LAYOUTS),
    heading=st.sampled_from(["time", "Period", "Date", "periodid"]),
    delimiter=st.sampled_from([",", ";", "\t", "xlsx"]),
    title=st.sampled_from([[], [["HIV cases"], []], [["Source", "Ministry of Health"]]]),
)
def test_every_layout_and_spelling_gives_the_same_series(
    read, workbook, spelling, year, rows, layout, heading, delimiter, title
):
    kind, form = spelling
    forms = form if isinstance(form, dict) else {heading: form}
    days = [first_day(kind, year, step) for step in rows]
    times = [[spell(each, day) for each in forms.values()] for day in days]
    table, keys = laid_out(layout, list(forms), times, list(rows.values()))
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter[0]).writerows([*title, *table])
    try:
        series = read(workbook(Data=[*title, *table]) if delimiter == "xlsx" else text.getvalue(), **keys)
    except InputError as error:
        refusal = error
    else:
        refusal = None
    if refusal:
        is_open = (kind == "day" and all(day.day <= 12 for day in days)) or form in (
            "{y}-{m:02}",
            "{y}/{m:02}",
        )
        assert is_open, refusal
        assert "is ambiguous" in refusal.cause
        return
    expected = sorted(zip((start_of(kind, day) for day in days), rows.values(), strict=True))
    assert series.x.tolist() == pytest.approx([x for x, _ in expected], abs=1e-11)
    assert series.y.tolist() == [y for _, y in expected]
