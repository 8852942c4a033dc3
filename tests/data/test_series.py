"""Files as people save them give the same numbers; what is ambiguous is refused with its cause."""

import datetime
import math

import pytest

from hivsim.data import sheet
from hivsim.data.series import AGE_NAMES
from hivsim.errors import InputError

CLEAN = "Entity,Year,Cases\nCôte d'Ivoire,1990,1.5\nCôte d'Ivoire,1991,1200\nCôte d'Ivoire,1993,1250000\nMali,1990,7\n"
SEMICOLONS = CLEAN.replace(",", ";")
WIDE = "Entity,1990,1991,1992,1993\nMali,7,,,\nCôte d'Ivoire,1.5,1200,,1250000\n"
SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": CLEAN.replace("'", "’").encode("cp1252"),
    "decomposed accent": CLEAN.replace("ô", "o\u0302"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"'),
    "sep line": "sep=;\n" + SEMICOLONS,
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("1250000", '"1,250,000"'),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1200", "1.200").replace("1250000", "1.250.000"),
    "thousands spaces": CLEAN.replace("1200", "1\u202f200").replace("1250000", "1 250 000"),
    "thousands apostrophes": CLEAN.replace("1250000", "1'250'000"),
    "lakhs": CLEAN.replace("1250000", '"12,50,000"'),
    "exponent": CLEAN.replace("1250000", "1.25E+06"),
    "full width": CLEAN.replace("1.5", "１．５"),
    "kept as text": CLEAN.replace("1200", "'1200").replace("1.5", '="1.5"'),
    "with a range": CLEAN.replace("1200", "1200 [1100 - 1400]"),
    "titles": 'HIV, by year,,\n"Updated","2020-01-01"\nYear,2020\n\n' + CLEAN,
    "units row": CLEAN.replace("Cases\n", "Cases\n,(calendar),people\n"),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "footer": CLEAN + "Source: UNAIDS, 2023\n# checked\n",
    "letter case": CLEAN.upper(),
    "qualified heading": CLEAN.replace("Cases", "Cases (all ages)"),
    "missing marks": CLEAN
    + "".join(f"Côte d'Ivoire,{2000 + k},{m}\n" for k, m in enumerate(["", "..", "NA"])),
    "newest first": "\n".join([CLEAN.split("\n")[0], *CLEAN.split("\n")[:0:-1]]),
    "wide": WIDE,
    "wide, from DataBank": WIDE.replace("1990", "1990 [YR1990]").replace("1991", "X1991"),
    "wide, by indicator": "Entity,Series,1990,1991,1993\nCôte d'Ivoire,Deaths,1,2,3\n"
    "Côte d'Ivoire,Cases,1.5,1200,1250000",
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_series(read, way):
    series = read(SAVED[way], "Year", {"name": "cases"}, where={"Entity": "Côte d'Ivoire"})
    assert (series.x.tolist(), series.y.tolist(), series.notes) == (
        [1990, 1991, 1993],
        [1.5, 1200, 1250000],
        (),
    )


@pytest.mark.parametrize(
    ("content", "keys", "line", "words"),
    [
        ("t,y\n1,2\n2,<0.1\n", {}, 3, "censored"),
        ("t,y\n1,2\n2,3 approx\n", {}, 3, "not a number"),
        ("t,y\n1,2\n2,inf\n", {}, 3, "not a number"),
        ("t,y\n1,2\n2,1e999\n", {}, 3, "not a number"),
        ("t,y\n1,2\n2,10²\n", {}, 3, "not a number"),
        ("t,y\n1,2\n2,3 4\n", {}, 3, "not a number"),
        ("t;y\n1;1.234\n2;2.345\n", {}, 2, "could be 1.234 or 1234"),
        ("t;y\n1;1,234\n2;2,345\n", {}, 2, "could be 1.234 or 1234"),
        ("t\ty\n1\t987\n2\t1.234\n", {}, 3, "could be 1.234 or 1234"),
        ("t;y\n1;1.5\n2;2,5\n", {}, 3, "decimal point of '1.5' on line 2"),
        ("t,y\n1,1.5\n2,2.5\n", {"decimal": "comma"}, 2, "`decimal: comma`"),
        ("t,y\n1,1,5\n2,2,5\n", {}, 2, "3 cells, but the header has 2"),
        ("t,y\n1,5%\n2,6%\n", {}, 2, "no `scale`"),
        ("t,y\n1,5%\n2,0.06\n", {"scale": 100}, 3, "no percent sign"),
        ("t,sex,y\n1,f,2\n1,m,3\n", {}, 3, "{sex: ...}` from 'f', 'm'"),
        ("t,y,y\n1,2,3\n2,3,4\n", {"column": "y"}, 1, "fits 2 columns"),
        ("t,y\n1,2\n2*,3\n", {}, 3, "not a time"),
        ("t,y\n1,2\n,3\n", {}, 3, "not a time"),
        ("t,y\n1,2\n2;3\n3,4\n4,5\n", {}, 3, "not a time"),
        ("t,y\n01/02/2020,2\n", {}, 2, "year first"),
        ("date,y\n43831,2\n43862,3\n", {}, 2, "count of days"),
        ("t,y\n2004-05,2\n2005-06,3\n", {}, 2, "a month or two years"),
        ("c,1990,1991*,1992,1993\nA,1,2,3,4\n", {}, 1, "'1991*' is not a time"),
        ('t,y,note\n1,2,"oops\n2,3,\n3,4,\n', {}, 2, "quotation mark"),
        ("1,2\n2,3\n3,5\n", {}, 1, "no header"),
        ("", {}, 0, "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", {}, 0, "not a text file"),
        (b"\xd0\xcf\x11\xe0 an old workbook", {}, 0, "save it as xlsx"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_at_its_line(read, content, keys, line, words):
    with pytest.raises(InputError) as refusal:
        read(content, **keys)
    assert words in str(refusal.value)
    assert refusal.value.where.line == line


def test_a_short_name_is_pointed_to_the_official_one(read):
    with pytest.raises(InputError, match=r"Did you mean 'Egypt, Arab Rep\.'"):
        read('c,t,y\nEritrea,1,2\n"Egypt, Arab Rep.",1,3\n', where={"c": "Egypt"})


@pytest.mark.parametrize(
    ("content", "keys", "values", "note"),
    [
        ("t;y\n1;1.234\n2;2.345\n", {"decimal": "comma"}, [1234, 2345], ""),
        ("t;y;z\n1;1,234;0,5\n2;2,345;1\n", {"column": "y"}, [1.234, 2.345], ""),
        ("t,y\n1,1.234\n2,2.345\n", {}, [1.234, 2.345], ""),
        ("t,y\n1,1.234\n2,2.345\n", {"options": {"counts": True}}, [1.234, 2.345], ""),
        ("t;y\n1;1.234\n2;2.345\n", {"options": {"counts": True}}, [1234, 2345], "read as 1234"),
        ('t,y\n1,"1,234"\n2,"2,345"\n', {}, [1234, 2345], "read as 1234"),
        ("t,y\n0,100\n1,90.484\n", {}, [100, 90.484], "read as 90.484"),
        ("t,y\n1,987\n2,1.234\n", {"options": {"counts": True}}, [987, 1234], "read as 1234"),
        ("t;y\n1;1,5 %\n2;0\n", {"scale": 100}, [1.5, 0], ""),
        ("  t   y\n  1   −2.5\n  2   3\n", {}, [-2.5, 3], ""),
        ("t,y\n1,2\n2,3\nTotal,5\n", {}, [2, 3], "'Total' is left out"),
        ("t,y\n1,-\n2,3\n", {}, [3], "not as 0"),
        ("t,y\n1,-999\n2,3\n", {}, [-999, 3], "if it means missing"),
        ("t,y\n1,<0.1\n2,3\n", {"options": {"censored": "drop"}}, [3], "left out"),
        ("t,y\n1,2\n1,3\n", {"options": {"replicates": True}}, [2, 3], ""),
        ("c,t,y\nKenya,1,2\n,2,3\nMali,1,4\n,2,5\n", {"where": "Kenya"}, [2, 3], "read as 'Kenya', as above"),
        ("c,t,y\nKenya,1,2\nKenya,2,3\nKenyaa,3,4\n", {"where": "Kenya"}, [2, 3], "'Kenyaa' looks like"),
        ("c,t,y\nКения,1,2\nМали,1,3\n".encode("cp1251"), {"where": "Кения", "encoding": "cp1251"}, [2], ""),
    ],
)
def test_readings_and_their_notes(read, content, keys, values, note):
    series = read(content, **keys)
    assert series.y.tolist() == values
    assert note in " ".join(series.notes) if note else not series.notes


def test_limits_keep_their_side_and_counts_become_strict(read):
    series = read("t,y\n1,<5\n2,≤5\n3,7\n4,>= 9\n", options={"censored": "limit", "counts": True})
    assert (series.y.tolist(), series.side.tolist()) == ([5, 6, 7, 8], [-1, -1, 0, 1])


@pytest.mark.parametrize(
    ("labels", "starts", "ends"),
    [
        (["0-4", "5-9", "10+"], [0, 5, 10], [5, 10, math.inf]),
        (["1990-1995", "1995–2000"], [1990, 1995], [1995, 2000]),
        (["2020-01-01", "2020-07-02"], [2020, 2020.5], [2020, 2020.5]),
        (["2020-04", "2020Q3"], [2020.25, 2020.5], [2020 + 4 / 12, 2020.75]),
    ],
)
def test_ranges_and_dates(read, labels, starts, ends):
    series = read("age,y\n" + "".join(f"{label},1\n" for label in labels), options={"usual_axes": AGE_NAMES})
    assert (series.x.tolist(), [p.end for p in series.periods]) == (starts, ends)


def test_a_workbook_is_read_as_it_is_shown(read, workbook):
    rows = [["Title"], [], ["Year", "Share", "Rate"], [1990, 0.171, 987], [1991.0, 0.07, 1.234]]
    content = workbook({"B4": "0.0%", "B5": "0%"}, About=[["Source", "UNAIDS"]], Data=rows)
    assert read(content, column="share", scale=100).y.tolist() == [17.1, 7]
    assert read(content, column="rate").y.tolist() == [987, 1.234]
    dated = workbook(Data=[["date", "y"], [datetime.date(2020, 7, 2), 1]])
    assert read(dated).x.tolist() == [2020.5]


def test_a_workbook_with_two_likely_sheets_or_an_uncomputed_formula_is_refused(read, workbook):
    two = workbook(Men=[["t", "y"], [1, 2]], Women=[["t", "y"], [1, 3]])
    with pytest.raises(InputError, match="'Men', 'Women'"):
        read(two)
    assert read(two, sheet="women").y.tolist() == [3]
    with pytest.raises(InputError, match="never computed"):
        read(workbook(Data=[["t", "y"], [1, 2], [2, "=B2*2"]]))


def test_a_table_beyond_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="limit of 100 cells"):
        read("t,y\n" + "1,2\n" * 100)


@pytest.mark.parametrize(
    ("file", "where", "first", "last"),
    [
        (
            "worldbank/API_SH.DYN.AIDS.ZS_DS2_en_csv_v2.csv",
            {"Country Name": "South Africa"},
            (1990, 1),
            (2015, 19.2),
        ),
        (
            "worldbank/API_SH.HIV.0014_DS2_fr_csv_v2_4523404.csv",
            "Afrique du Sud",
            (1990, 4000),
            (2021, 270000),
        ),
        (
            "worldbank/API_SH.HIV.INCD.ZS_DS2_fr_csv_v2_4523383.csv",
            "Afrique du Sud",
            (1990, 4.26),
            (2021, 6.9),
        ),
        ("worldbank/API_SH.HIV.ARTC.COVERAGE.csv", "South Africa", (2000, 0), (2021, 74)),
        ("share-of-the-population-infected-with-hiv.csv", "South Africa", (1990, 1.72456), (2023, 17.1)),
        (
            "ddf--datapoints--adults_with_hiv_percent_age_15_49--by--geo--time.csv",
            "ZAF",
            (1981, 0.01421),
            (2011, 17.3),
        ),
    ],
)
def test_downloads_are_read_unedited_by_naming_a_country(read, outside_data, file, where, first, last):
    series = read(outside_data / "hiv" / file, where=where)
    assert (series.x[0], series.y[0]) == first
    assert (series.x[-1], round(series.y[-1], 1)) == last
    assert not series.notes
