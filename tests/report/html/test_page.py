import base64
from html.parser import HTMLParser

import pytest

import hivsim
from hivsim.report.html.page import MAX_ROWS, render_index, render_page
from hivsim.report.parts import Formula, Part, Plot, Table

MARKUP = '"><script>alert(1)</script>{{ 7*7 }}&amp;'


class Page(HTMLParser):
    """The elements and the text that a browser would find."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def all(self, tag):
        return [attributes for name, attributes in self.elements if name == tag]

    def marks(self):
        return [span["class"] for span in self.all("span") if span.get("class", "").startswith("mark ")]


@pytest.fixture(scope="module")
def scenario():
    states = {"S": {"initial": 1, "description": MARKUP}, "I": 0}
    model = {"name": MARKUP, "states": states, "flows": [{"from": "S", "to": "I", "rate": "S*(t < 2)"}]}
    return hivsim.load({"title": MARKUP, "description": MARKUP, "model": model})


def page_of(scenario, *parts, images=None, warnings=()):
    return Page(render_page(scenario, [Part("Model"), *parts], images or {}, warnings))


def test_users_text_stays_text_everywhere(scenario):
    part = Part(
        MARKUP,
        lines=[MARKUP],
        details=[MARKUP],
        formulas=[Formula(MARKUP, r"\mathrm{<script>}", MARKUP), Formula(MARKUP, r"\unknown")],
        tables=[Table("", [MARKUP, "verdict"], [["=1+1", MARKUP]], MARKUP, shown=True)],
        plots=[Plot("a", MARKUP, print)],
    )
    page = page_of(scenario, part, images={"a": b"png"}, warnings=[MARKUP])
    assert not page.all("script") and not page.marks()
    assert page.text.count(MARKUP) == 16 and "=1+1" in page.text
    assert page.all("img")[0]["alt"] == MARKUP


def test_the_page_fetches_nothing(scenario):
    plots = [Plot("drawn", "", print), Plot("skipped", "", print)]
    page = page_of(scenario, Part("Run", plots=plots), images={"drawn": b"png"})
    targets = [
        value
        for _, attributes in page.elements
        for key, value in attributes.items()
        if key in ("src", "href")
    ]
    assert targets == ["#part1", "#part2", "data:image/png;base64," + base64.b64encode(b"png").decode()]
    assert "url(" not in page.text


def test_formulas_are_typeset_term_by_term(scenario):
    plain = page_of(scenario)
    page = page_of(scenario, Part("R0", formulas=[Formula("R0 = b/g + 1", r"R_0 = \frac{b}{g} + 1")]))
    assert len(page.all("math")) - len(plain.all("math")) == 2
    assert len(page.all("mfrac")) == 1 and "R0 = b/g + 1" in page.text


def test_only_verdict_cells_are_marked(scenario):
    rows = [["confirmed", "refuted"], ["b", "supported"]]
    page = page_of(scenario, Part("Claims", tables=[Table("claims", ["id", "verdict"], rows, shown=True)]))
    assert page.marks() == ["mark refuted", "mark supported"]


def test_a_long_table_says_what_it_leaves_out(scenario):
    tables = [Table("a", ["x"], [[1.0]] * (MAX_ROWS + 5), shown=True), Table("hidden", ["y"], [[2.0]])]
    page = page_of(scenario, Part("Run", tables=tables))
    assert len(page.all("td")) == MAX_ROWS and "5 more rows" in page.text


def test_a_warning_appears_once(scenario):
    page = page_of(scenario, Part("Run", warnings=["S turns negative"]), warnings=["S turns negative"])
    assert page.text.count("S turns negative") == 1


def test_only_a_model_with_flows_has_a_diagram(scenario):
    assert len(page_of(scenario).all("svg")) == 1
    assert not page_of(hivsim.load("sharma")).all("svg")


def test_the_index_groups_by_paper_and_links_to_each_report():
    counts = {"confirmed": 3, "refuted": 1, "undecided": 0}
    entries = [
        ("first", MARKUP, "a b#/report.html", {"R0": 6.5, "verdicts": counts}),
        ("second", "B", "javascript:b/report.html", {"R0": None}),
        ("first", "C", "c/report.html", {}),
    ]
    page = Page(render_index(entries))
    links = [a["href"] for a in page.all("a")]
    assert links == ["a%20b%23/report.html", "c/report.html", "javascript%3Ab/report.html"]
    assert page.marks() == ["mark confirmed", "mark refuted"]
    assert MARKUP in page.text and "R0 = 6.5" in page.text and not page.all("script")


def test_every_formula_of_a_real_run_is_typeset(tmp_path):
    hivsim.run(hivsim.load("sica"), out=tmp_path)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert page.all("mtable") and page.all("svg") and page.all("img")
    assert not page.all("code")
