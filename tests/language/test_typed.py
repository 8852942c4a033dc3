"""Numbers, dates and expressions as people type and paste them."""

import datetime

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import hivsim
from hivsim.errors import InputError
from hivsim.language.expressions import Scope, read_expression
from hivsim.language.text import Text, decode, visible
from hivsim.model.values import current_value

JULY = 2020 + 182 / 366
SCOPE = Scope(
    {"x": sp.Integer(3), "k": sp.Integer(2), "r": sp.Integer(5), "t": sp.Integer(2021), "E": sp.Integer(7)}
)


def read(typed):
    text = Text(typed)
    return float(read_expression(text, SCOPE)), text.warnings


def model(parameter="1", rate="-p*x", more=""):
    return f"states: {{x: 1}}\nparameters:\n  p: {parameter}\nequations:\n  x: {rate}\n{more}"


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        *(("0·45", 0.45), ("0⋅45", 0.45), ("12·05", 12.05), ("0·45·x", 1.35), ("2·x", 6)),
        *(("2·10^-5", 2e-5), ("2·4×10⁻⁵", 2.4e-5), ("2·4·10^-5", 2.4e-5), ("2·0.5", 1), ("x²·3", 27)),
        *(("2.4 x 10^-5", 2.4e-5), ("2.4x10⁵", 2.4e5), ("1e−3", 1e-3), ("1e‐3", 1e-3), ("10⁺²", 100)),
        *(("10 - 3", 7), ("2.4*10 - 5", 19), ("10-3*x", 1), ("1-0.3", 0.7), ("1-5*10^-5", 0.99995)),
        *(("2.4*100", 240), ("10e3", 1e4), ("1/2*x", 1.5), ("x^2/3", 3), ("1.03^-5", 1.03**-5), ("E-5", 2)),
        *(("x < -1", 0), ("if(x<-1, 1, 0)", 0), ("if(x<5,0,1)", 0), ("max(1,2,3)", 3), ("0.5 + -1", -0.5)),
        *(("x.*k./2.^2", 1.5), ("（1＋x）＊２", 8)),
        *(("min(x, inf)", 3), ("max(-Inf, x, k)", 3), ("min(∞, x)", 3), ("min(x, .inf)", 3), ("x < inf", 1)),
        *(("-inf >= x", 0), ("2020-1990", 30), ("2000/10", 200), ("t > 2000/1", 1), ("1/24/60", 1 / 1440)),
        *(("2000-10", 1990), ("1/2000", 5e-4), ("1825/30/24", 1825 / 720), ("2000-50-20", 1930)),
        *(("2020-07-01", JULY), ("2020/07/01", JULY), ("2020-7-1", JULY), ("2020/7/1", JULY)),
        *(("t-2020-07-01", 2021 - JULY), ("if(t > 2020-12-31, 1, 0)", 1), ("2021-01-01 - 2020-01-01", 1)),
        ("2020-11-11 12:00:00", 2020 + 315.5 / 366),
    ],
)
def test_ordinary_text_is_read_without_a_doubt(typed, value):
    assert read(typed) == (pytest.approx(value, rel=1e-12), ())


@pytest.mark.parametrize(
    ("typed", "value", "words"),
    [
        *(("5-10", -5, "range"), ("0.1 - 0.5", -0.4, "range"), ("1/(5-10)", -0.2, "range")),
        *(("1/10-1/5", -0.1, "range"), ("10^-5-10^-3", -0.00099, "range"), ("1–5×10^-5", 0.99995, "range")),
        *(("2.4*105", 252, "superscript"), ("10−3*x", 1, "superscript"), ("2*E-5", 9, "2e-5")),
        *(
            ("10e-5", 1e-4, "not 10^-5"),
            ("2*10e3", 2e4, "2e3"),
            ("2^-1/2", 0.25, "root"),
            ("1^-5", 1, "1e-5"),
        ),
        *(("0.5¹²", 0.5**12, "reference"), ("6/2×10^2", 300, "Bracket"), ("max(0,5, x)", 5, "two arguments")),
        *(("x<-1", 0, "assignment"), ("x > 5 or 10", 1, "Repeat"), ("0.1 < 0.5", 1, "1 or 0")),
        *(("2020-10", 2010, "date"), ("2015/16", 2015 / 16, "date"), ("2000/10/20", 10, "date")),
        ("2000-10-5", 1985, "date"),
        ("1/(70·365)", 1 / 25550, "read as a product"),
        ("10−2.5", 7.5, "superscript"),
    ],
)
def test_what_could_be_meant_is_kept_with_a_doubt(typed, value, words):
    number, [doubt] = read(typed)
    assert number == pytest.approx(value, rel=1e-12)
    assert words in doubt


REFUSED = {
    "raised dot": ["2·5", "5·365", "0 · 45", "0•45"],
    "superscript": [
        *("2.4 × 10−5", "2.4 x 10-5", "2.4*10-5", "2.4*10-5*x", "2.4 × 10 − 5", "2·10−5", "10−3", "10-3"),
        *("2.4 × 105", "1 × 106", "2.4 x 105", "k×10−5", "2.4 × 10+5"),
    ],
    "assignment": ["r <- k*x", "r<-k*x", "r <- 3", "(r <- k*x)", "d[1] <- x"],
    "range": ["0.1–0.5", "k*(0·1–0·5)", "1×10^-5–5×10^-5", "0.1 to 0.5", "0.1--0.5"],
    "interval": ["0.3 (0.1-0.5)", "0.3 (95% CI 0.1 to 0.5)", "0.3 [0.1, 0.5]"],
    "margin of error": ["0.3 ± 0.1", "0.3 +- 0.1", "0.3+/-0.1"],
    "thousands separator": ["1,000", "1 000", "1'000", "1.000.000", "min(x, 1,000)"],
    "ambiguous": ["01/07/2020", "1-7-2020", "1/7/2020", "t > 2005-06"],
    "date": ["07/2020", "01/07/20", "1 July 2020"],
    "calendar": ["2020-02-30", "2021-11-31"],
    "not a finite number": ["max(x, inf)", "min(inf, inf)", "x*inf"],
    "sin(t)^2": ["sin²(t)"],
    "below its superscript": ["2.4 × 10–⁵"],
    "bracket them": ["1/2x"],
    "LaTeX": [r"\frac{k}{x}", "x^{2}"],
    "if(condition, a, b)": ["ifelse(x > 1, k, r)", "k if x > 1 else r"],
    "Mathematica": ["Exp[-k]"],
    "Python": ["np.exp(x)"],
    "2.4e-5": ["2.4 e-5", "2.4*^-5", "2.4D-5"],
    "unit": ["0.3/year", "0.3 per day"],
    "soft hyphen": ["1e\u00ad5"],
}


@pytest.mark.parametrize(("typed", "words"), [(t, words) for words, texts in REFUSED.items() for t in texts])
def test_a_refusal_names_its_cause(typed, words):
    with pytest.raises(InputError) as refusal:
        read(typed)
    assert words in refusal.value.cause + refusal.value.remedy


@given(st.dates(datetime.date(1901, 1, 1), datetime.date(2099, 12, 31)), st.sampled_from(["-", "/"]))
def test_every_full_date_is_its_decimal_year_or_is_doubted(date, mark):
    number, warnings = read(f"0 + {date.isoformat().replace('-', mark)}")
    first, last = datetime.date(date.year, 1, 1), datetime.date(date.year + 1, 1, 1)
    expected = pytest.approx(date.year + (date - first) / (last - first), abs=1e-9)
    assert number == expected or (warnings and (date.year, mark) == (2000, "/"))


@given(st.lists(st.sampled_from([*"015.,e-−–+/*×·^()x⁻⁵< ", "10", "2020", "07", "or"])))
def test_any_paste_is_read_or_refused(pieces):
    try:
        assert np.isfinite(read("".join(pieces))[0])
    except InputError as error:
        assert error.cause


def test_dates_serve_in_parameters_conditions_settings_and_sweeps(run_text):
    more = "time: {start: 2020, end: 2021}\nsweep: {p: [2020-01-01, 2020-07-01]}\nmeasures: [final(x)]\n"
    text = model("2020-07-01", "if(t > p, 1, 0)", more)
    outcome = run_text(text)
    assert outcome.column("trajectory", "x")[-1] == pytest.approx(1 + 2021 - JULY)
    assert outcome.column("sweep_p_measures", "final(x)") == pytest.approx([2, 1 + 2021 - JULY])
    assert outcome.err == ""
    assert run_text(text, "--set", "p=2020/01/01").column("trajectory", "x")[-1] == pytest.approx(2)


def test_a_mapping_takes_dates_arrays_and_pasted_text():
    parameters = {"p": datetime.date(2020, 7, 1), "q": "0·45\u200b"}
    inner = {"states": {"x": 1}, "parameters": parameters, "equations": {"x": "-p*q*x"}}
    scenario = hivsim.load({"model": inner, "sweep": {"q": np.array([0.1, 0.2]), "p": range(2)}})
    assert [current_value(scenario.model, name) for name in "pq"] == pytest.approx([JULY, 0.45])
    assert [values.numbers() for values in scenario.spec.sweep.values()] == [(0.1, 0.2), (0, 1)]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (model("2.4 × 10−5"), 3, "2.4e-5"),
        (model("0.3 (0.1-0.5)"), 3, "interval"),
        (model("5-10"), 3, "looks like a range"),
        (model("1e\u00ad5"), 3, "soft hyphen"),
        (model("1e\x1a5"), 3, "control character"),
        (model(rate="r <- p*x"), 5, "assignment in R"),
        (model(rate="- p*x"), 5, "no space after it"),
        (model(rate="1\n  - p*x"), 6, "Indent it further"),
        (model(rate="! (t > 5)"), 5, "`not`"),
        (model(more="sweep: {p: [1,000]}"), 6, "thousands"),
        (model(rate="-\u03bc*x").replace("p: 1", "\u00b5: 1"), 5, "U+00B5, micro sign"),
        (model(rate="-\u0440*x"), 5, "cyrillic"),
        (model(rate="-β*x").replace("p: 1", "beta: 1"), 5, "Did you mean 'beta'?"),
    ],
)
def test_a_file_is_refused_at_the_line(run_text, text, line, words):
    outcome = run_text(text, verb="check")
    assert outcome.code == 2
    assert f"case.yaml:{line}:" in outcome.err
    assert words in outcome.err


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        *(
            ("艾滋病传播模型", "gbk"),
            ("模型", "gbk"),
            ("β", "gbk"),
            ("愛滋病傳播模型", "big5"),
            ("感染率", "big5"),
        ),
        *(
            ("エイズの感染モデル", "shift_jis"),
            ("エイズの感染モデル", "euc_jp"),
            ("에이즈 전파 모형", "euc_kr"),
        ),
        *(
            ("Модель распространения ВИЧ", "cp1251"),
            ("Μοντέλο μετάδοσης", "cp1253"),
            ("نموذج انتشار", "cp1256"),
        ),
        *(
            ("Model zakażeń, śmiertelność", "cp1250"),
            ("INFECÇÃO “é” 5 °C ±½", "cp1252"),
            ("Þórður", "cp1252"),
        ),
        *(("Größe, créée, päätös", "cp1252"), ("0·45–0·5 µ·µ m³s", "cp1252"), ("¿Él? ———", "cp1252")),
    ],
)
def test_a_code_page_is_recognised(title, encoding):
    text = f"title: {title}\n{model()}"
    assert decode(text.encode(encoding), "case.yaml") == text


def test_a_file_in_gbk_keeps_its_names_and_signs(run_text):
    text = "title: 艾滋病模型\n" + model("2×10^-1  # 死亡率", "-μ·x", "time: {end: 5}").replace(" p:", " μ:")
    outcome = run_text(text.encode("gbk"))
    assert outcome.out.startswith("艾滋病模型")
    assert outcome.column("trajectory", "x")[-1] == pytest.approx(np.exp(-1))


def test_only_what_cannot_matter_is_dropped():
    assert visible("treat\u00adment exp\u2061(x) 👨\u200d🎨") == "treatment exp(x) 👨\u200d🎨"
