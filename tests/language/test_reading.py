"""Files as people type and save them."""

import codecs

import pytest

import hivsim
from hivsim.language.document import dump_document, parse_document
from hivsim.model.values import current_value

CLEAN = """\
title: Modèle
model:
  states: {S: 990, I: 10}
  infected: [I]
  parameters: {beta: 0.3, gamma: 0.1}
  equations:
    S: -beta*S*I/1000 + gamma*I
    I: beta*S*I/1000 - gamma*I
time: {end: 10, points: 3}
"""


def with_parameter(typed):
    return f"model:\n  states: {{x: 1}}\n  parameters:\n    p: {typed}\n  equations: {{x: -p*x}}\n"


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("1e-3", 0.001),
        ("1.0e6", 1e6),
        (".02", 0.02),
        ("1/70", 1 / 70),
        ("010", 10),
        ("1_000", 1000),
        ("2×10^−3", 0.002),
    ],
)
def test_numbers_mean_what_was_typed(typed, value):
    scenario = hivsim.load(parse_document(with_parameter(typed), "case.yaml"))
    assert current_value(scenario.model, "p") == value


def test_names_that_yaml_or_sympy_would_take_are_ordinary(run_text):
    states, rates = (
        ["NO", "on", "y", "N", "I", "E", "null"],
        ["lambda", "gamma", "pi", "β", "in", "σ2", "True"],
    )
    text = "model:\n  states: {" + ", ".join(f"{s}: 1" for s in states) + "}\n"
    text += "  parameters: {" + ", ".join(f"{p}: {k}" for k, p in enumerate(rates, 1)) + "}\n"
    text += (
        "  equations: {"
        + ", ".join(f"{s}: {p}" for s, p in zip(states, rates, strict=True))
        + "}\ntime: {end: 1}"
    )
    last = run_text(text).table("trajectory")[-1]
    assert list(last) == ["t", *states]
    assert [float(last[s]) for s in states] == pytest.approx([2, 3, 4, 5, 6, 7, 8])


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace(" - ", "\u00a0−\u00a0").replace("beta*S*I", "beta×S·I").encode(),
        ("---\n" + CLEAN.rstrip()).encode(),
        f"```yaml\n{CLEAN}```\n".encode(),
        CLEAN.encode() + "# é".encode("cp1252"),
    ],
    ids=[
        "bom",
        "utf16",
        "utf16-without-mark",
        "cp1252",
        "crlf",
        "pasted-from-pdf",
        "document-marker",
        "fenced",
        "mixed-encodings",
    ],
)
def test_a_file_as_saved_gives_the_clean_result(run_text, saved):
    clean = run_text(CLEAN).table("trajectory")
    outcome = run_text(saved)
    assert outcome.table("trajectory") == clean
    assert outcome.out.startswith("Modèle")


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("{beta: 0.3,", "{beta: 0,3,", 5, "decimal point"),
        ("{S: 990,", "{S: if(t < 5, 1, 2),", 3, "quotes"),
        ("I: beta*S*I", "I: beta S I", 8, "'*' is missing between 'beta' and 'S'"),
        ("- gamma*I", "- 2gamma", 8, "'*' is missing between '2' and 'gamma'"),
        ("- gamma*I", "- gamma(S + I)", 8, "'*' is missing between 'gamma' and '('"),
        ("gamma: 0.1", "gamma: 0.1, beta: 2", 5, "'beta' is repeated"),
        ("infected:", "infectd:", 4, "Did you mean 'infected'?"),
        ("points: 3", "pionts: 3", 9, "Did you mean 'points'?"),
        ("- gamma*I", "- gama*I", 8, "Did you mean 'gamma'?"),
        ("[I]", "[i]", 4, "Did you mean 'I'?"),
        ("  equations:", "  definitions: {a: b, b: a}\n  equations:", 6, "cycle"),
        ("    S: -", "\tS: -", 7, "tab"),
        ("0.3", ".nan", 5, "not a finite number"),
        ("0.3", "NaN", 5, "not a finite number"),
        ("0.3", "-0.3", 5, "below its min of 0"),
        ("gamma: 0.1", "gamma: 0.1, t: 1", 5, "reserved"),
        ("    S: -beta*S*I/1000 + gamma*I\n", "", 3, "'S' has no equation"),
        ("end: 10", "end: -1", 9, "must end after it starts"),
        ("title: Modèle", "format: 2", 1, "Upgrade hivsim"),
        ("title: Modèle", "measures: [peak(J)]", 1, "not a state or output"),
        ("title: Modèle", "sweep: {bet: [1]}", 1, "Did you mean 'beta'?"),
        ("title: Modèle", "sweep: {beta: [-1, 1]}", 1, "below its min"),
        ("title: Modèle", "averted: [I]", 1, "needs `interventions`"),
        ("title: Modèle", "events: [{at: 1, set: {bta: 1}}]", 1, "Did you mean 'beta'?"),
        ("title: Modèle", "figures: {f: {y: J}}", 1, "unknown name 'J'"),
        ("0.3", "__import__(os)", 5, "unknown function"),
        ("0.3", "!!python/name:os.system ''", 5, "tags"),
    ],
)
@pytest.mark.parametrize("verb", ["run", "check"])
def test_an_error_gives_file_line_and_remedy(run_text, verb, old, new, line, words):
    outcome = run_text(CLEAN.replace(old, new), verb=verb)
    assert outcome.code == 2
    assert f"case.yaml:{line}:" in outcome.err
    assert words in outcome.err
    assert not outcome.folder.exists()


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]\n" for k in range(1, 12)
)
DOUBLING = (
    "model:\n  states: {x: 1}\n  definitions:\n    d0: x + t\n"
    + "".join(f"    d{k}: sin(d{k - 1}) + cos(d{k - 1})\n" for k in range(1, 50))
    + "  equations: {x: d49}"
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("# only a comment\n", "empty"),
        ("just words", "key: value"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (BOMB, "limit"),
        ("model: " + "[" * 5000 + "]" * 5000, "limit"),
        (with_parameter("(" * 5000 + "1" + ")" * 5000), "limit"),
        (with_parameter("-" * 5000 + "1"), "limit"),
        (with_parameter("9^9^9^9"), "not a finite real number"),
        (with_parameter("1e999"), "not a finite real number"),
        (with_parameter("1/0"), "not a finite real number"),
        (with_parameter("1") + "time: {points: 10^12}", "limit"),
        (with_parameter("1") + "time: {points: 1000000000000}", "limit"),
        (with_parameter("1") + "solver: {method: rk4, step: 1e-12}", "limit"),
        (with_parameter("1") + "sweep: {p: {from: 0, to: 1, points: 1000000}}", "limit"),
        (DOUBLING, "limit"),
        ("#" * 3_000_000, "limit"),
    ],
    ids=lambda value: None if isinstance(value, str) and len(value) < 30 else "text",
)
def test_hopeless_input_is_refused(run_text, text, words):
    outcome = run_text(text)
    assert outcome.code == 2
    assert words in outcome.err


def test_a_dumped_document_reads_back_the_same():
    document = parse_document(
        "a: [NO, 010, '1,5', 0.10, 'x: y', '#', '', 'null']\n'on': {β: 'if(t < 1, 2, 3)'}", "x"
    )
    assert parse_document(dump_document(document), "y") == document
