import shutil
import subprocess

import pytest

import hivsim
from hivsim.language.printing import name_to_latex
from hivsim.report.latex import escape, render_latex
from hivsim.report.parts import Formula, Part, Table

AWKWARD = "[1] 50% of R&D #2 costs $3_a {b} ~ ^ \\input{x} <β²> ≤ σ₂ é\n\nnext ± × µ «þą»"
SUM = Formula("long", "x = " + " + ".join(rf"\alpha_{{{k}}} y" for k in range(40)))


@pytest.fixture(scope="module")
def scenario():
    model = {"states": {"S": 1}, "parameters": {"beta1": 1}, "equations": {"S": "-beta1*S"}}
    return hivsim.load({"title": "one\n\\input{two}", "model": model})


def table(rows, columns=("name", "value"), caption=""):
    return Table("", columns, rows, caption, shown=True)


def test_names_and_numbers_are_set_as_mathematics(scenario):
    part = Part("Values", tables=[table([["beta1", -2.4e-5], ["a_b", "0.10"], ["blank", float("nan")]])])
    files = render_latex(scenario, [part])
    assert list(files) == ["tables.tex"]
    assert r"\begin{tabular}{lr}" in files["tables.tex"]
    for row in (r"$\beta_{1}$ & $-2.4 \times 10^{-5}$ \\", r"a\_b & $0.10$ \\", r"blank &  \\"):
        assert row in files["tables.tex"].splitlines()


def test_tables_that_are_not_shown_are_left_out(scenario):
    assert render_latex(scenario, [Part("Run", tables=[Table("trajectory", ["t"], [[0.0]])])]) == {}


def test_a_long_sum_is_broken_across_lines_and_loses_no_term(scenario):
    text = render_latex(scenario, [Part("Sum", formulas=[SUM])])["equations.tex"]
    assert r"\begin{multline}" in text and text.count("\\\\\n") >= 3
    assert text.count(r"\alpha") == 40


def test_a_large_table_is_split_and_loses_no_cell(scenario):
    rows = [[f"row{j}", *range(1000 * j + 100, 1000 * j + 130)] for j in range(50)]
    text = render_latex(scenario, [Part("Large", tables=[table(rows, ["id", *"x" * 30])])])["tables.tex"]
    assert text.count("(continued)") == text.count(r"\begin{table}") - 1 > 2
    assert all(text.count(f"${cell}$") == 1 for row in rows for cell in row[1:])


def test_text_cannot_become_a_command(scenario):
    assert escape(r"\input{x} 5%") == r"\textbackslash{}input\{x\} 5\%"
    part = Part(AWKWARD, formulas=[Formula("x", "x", AWKWARD)], tables=[table([[AWKWARD, 1]])])
    for text in render_latex(scenario, [part]).values():
        assert all(line.startswith("%") for line in text.splitlines() if r"\input" in line)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_both_files_compile_within_the_margins(scenario, tmp_path):
    formulas = [
        SUM,
        Formula("wide", rf"y = \frac{{{SUM.latex[4:200].rsplit('+', 1)[0]}}}{{2}}"),
        Formula("vast", rf"y = \frac{{{SUM.latex[4:] * 50}}}{{2}}"),
        Formula("accent", name_to_latex("infectés") + " = 1", AWKWARD),
    ]
    tables = [
        table([[AWKWARD, 1.5], ["*", None], ["[a]", 2]], caption=AWKWARD),
        table([["a sentence that wraps " * 8, k] for k in range(30)]),
        table([["a", "b" * 14, "a few words " * 4, "a very long cell " * 50]], columns=list("wxyz")),
        table([[1234.5678] * 14], columns=["S"] * 14),
        table([[1234.5678] * 14] * 60, columns=["S"] * 14),
    ]
    files = render_latex(scenario, [Part("All", formulas=formulas, tables=tables)])
    packages = [line[2:] for text in files.values() for line in text.splitlines() if r"\usepackage" in line]
    document = [
        r"\documentclass{article}",
        *packages,
        r"\begin{document}",
        *files.values(),
        r"\end{document}",
    ]
    (tmp_path / "paper.tex").write_text("\n".join(document), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=60)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout, done.stdout
