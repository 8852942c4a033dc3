"""What is legal but almost surely not meant, and the ordinary models that resemble it."""

from pathlib import Path

import pytest

import hivsim
from hivsim import library
from hivsim.formats.sbml.provenance import IMPORTED


def scenario(rate, more=""):
    """The rate is on line 6."""
    return (
        "states: {x: 0, S: 9, I: 1}\n"
        "parameters: {k: 2, t0: 2004, p: {value: 0.5, max: 1}}\n"
        "definitions: {N: S + I, onset: t0 + 1}\n"
        "time: {end: 30, points: 4}\n"
        f"equations:\n  x: {rate}\n  S: -0.1*k*p*S\n  I: 0.1*k*p*S - I/N/onset\n{more}"
    )


@pytest.fixture
def warnings_of(tmp_path):
    def load(text, settings=None):
        (tmp_path / "case.yaml").write_text(text, encoding="utf-8")
        return hivsim.load(tmp_path / "case.yaml", settings).warnings

    return load


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("if(t > 2004, k, 0)", "'t > 2004' is never true in the run from t = 0 to 30"),
        ("if(t > 2004, 0, k)", "never true"),
        ("if(t < 2020-07-01, k, 0)", "always true"),
        ("k*(t >= onset)", "never true"),
        ("k*(t > 2004 and I > 3)", "never true"),
        ("k*(floor(t) == 2004)", "never true"),
        ("k*(mod(t, 12) > 12)", "never true"),
        ("k*(5 < t < 2)", "exclude each other"),
        ("k*(t < 2 and t > 5)", "exclude each other"),
        ("if(100 < I < 50, 0, k)", "exclude each other"),
        ("if(t > 2 or t < 5, k, 0)", "always true"),
        ("if(t > 5, 1, if(t > 10, 2, 3))", "'t > 10' is never true in the branch"),
        ("if(I > 5, 1, if(I > 10, 2, 3))", "'I > 10' is never true in the branch"),
        ("if(I < 0, k, 1)", "for I from 0 to inf"),
        ("k*(I < 0)", "never true"),
        ("k*if(I < 0, 1, 0)", "never true"),
        ("k*(t > 5)*(t < 2)", "exclude each other"),
        ("if(t == 0, 0, k)", "an instant only"),
        ("if(I/N > 5, 0, k)", "never true"),
        ("if(p >= 50, k, 1)", "for p from 0 to 1"),
        ("k*S > 5", "used as a rate"),
        ("if(I == 3, 100, 0)", "only in passing"),
        ("k*S # - p*x", "follows a #"),
        ("k #*S", "follows a #"),
        ("10e-5*S", "not 10^-5"),
    ],
)
def test_a_warning_gives_its_line(warnings_of, rate, words):
    [warning] = warnings_of(scenario(rate))
    assert "case.yaml:6: " in warning
    assert words in warning


@pytest.mark.parametrize(
    "rate",
    [
        *("if(t > 10, k, 0)", "k*(0 <= t <= 30)", "if(t < 0, 0, k)", "if(t >= 0, k, 0)", "k*(10 < t < 50)"),
        *("k*(floor(t) == 5)", "k*(mod(floor(t), 7) == 0)", "k*(mod(t, 1) < 0.001)", "k*(t > 5 or t == 5)"),
        *("if(k == 3, 1, 2)", "if(k == p, t, 1/(k - p))", "if(k > 100, 1, 2)", "if(p >= 1, 1, 2)"),
        *("if(N == 0, 0, I/N)", "if(t == 0, 1, sin(t)/t)", "if(t != 0, sin(t)/t, 1)", "1/(t + (t == 0))"),
        *(
            "if(t == 5, 1, sin(t - 5)/(t - 5))",
            "if(t == 0, 0, t*log(t))",
            "if(I == 3, 1, sin(I - 3)/(I - 3))",
        ),
        *("if(I < 0, 0, k)", "if(I < 0, -I, I)", "if(I >= 0, sqrt(I), 0)", "(I >= 0)*k", "if(p > 1, 1, p)"),
        *("if(I <= 0, 1, 2)", "if(N > 0, I/N, 0)", "if(I/N > 0.5, 1, 2)", "if(I > S, 1, 2)", "k*(I == 0)"),
        *(
            "if(1 - t/100 > 0, 1 - t/100, 0)",
            "if(t < 5, 1, if(t >= 5, 2, 0))",
            "if(t < 5, 1, if(t < 9, 2, 3))",
        ),
        *("(t > 5) - x", "if(max(t - 5, 0) == 0, 1, 2)", "k*S # - the births", "k*S  # S - I", "0.3 # /k"),
    ],
)
def test_ordinary_rates_get_none(warnings_of, rate):
    assert warnings_of(scenario(rate)) == ()


@pytest.mark.parametrize(
    ("more", "count"),
    [
        ("sweep: {t0: [10, 2004]}", 0),
        ("sweep: {t0: [2000, 2010]}", 1),
        ("sweep: {k: [1, 2]}", 1),
        ("grid: {t0: {from: 0, to: 3000}}", 0),
        ("events: [{at: 3, set: {t0: 5}}]", 0),
        ("interventions: {early: {parameters: {t0: 5}}}", 0),
        ("interventions: {a: {parameters: {k: 1}}, b: {parameters: {k: 3}}}", 1),
        ("interventions: {early: {events: [{at: 3, set: {t0: t + 1}}]}}", 0),
        ("figures: {long: {y: x, time: {end: 3000}}}", 0),
        ("sensitivity: {ranges: {t0: [5, 50]}}", 0),
    ],
)
def test_what_another_section_makes_true_is_not_warned_of(warnings_of, more, count):
    assert len(warnings_of(scenario("if(t > t0, k, 0)", more))) == count


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ('interventions: {a: {parameters: {k: "if(t > 2004, 1, 2)"}}}', "never true"),
        (
            "interventions: {a: {parameters: {k: {table: {2004: 0, 2010: 1}}}}, b: {initial: {S: 1}}}",
            "no row",
        ),
        ("events: [{at: 2004, set: {k: 1}}]\ninterventions: {a: {initial: {S: 1}}}", "outside the time span"),
        ("interventions: {a: {events: [{at: 2004, set: {k: 1}}]}}", "outside the time span"),
        ("outputs: {late: t > 50}", "never true"),
        ("sweep:\n  k:\n    - 3\n      - 1", "one item"),
        ("sweep: {k: [3 -1]}", "one item"),
        ("sweep: {k: [0.1, 0,2, 0.3]}", "two items"),
    ],
)
def test_other_sections_are_looked_at(warnings_of, more, words):
    [warning] = warnings_of(scenario("k", more))
    assert words in warning


@pytest.mark.parametrize(
    ("parameters", "rate", "words"),
    [
        ("\u00b5: 1, \u03bc: 2", "\u00b5 - \u03bc*x", "U+00B5"),
        ("pi: 20", "pi - cos(2*pi*t)*x", "not 3.14159"),
        ("e: 0.9", "e^(-t)", "not 2.71828"),
        ("on: t > 5", "on", "used as a rate"),
    ],
)
def test_names_that_mislead(warnings_of, parameters, rate, words):
    [warning] = warnings_of(f"states: {{x: 1}}\nparameters: {{{parameters}}}\nequations:\n  x: {rate}\n")
    assert words in warning


@pytest.mark.parametrize(
    ("rate", "final"),
    [
        ("if(t == 5, 100, 0)", 100),
        ("100*(mod(t, 12) == 0)", 300),
        ("if(mod(t - 1, 7) == 0, k, 0)", 10),
        ("if(t == 5 or t == k, 100, 0)", 200),
        ("if(t == 5, max(k, 7), 0)", 7),
        ("if(t == 5 and S > 1, 100, 0)", 100),
        ("if(t != 5, 0, 100/k)", 50),
    ],
)
def test_an_instant_in_a_rate_is_refused_with_the_events_to_paste(run_text, rate, final):
    refusal = run_text(scenario(rate))
    assert refusal.code == 2
    assert "case.yaml:6: " in refusal.err
    events = "".join(line for line in refusal.err.splitlines(True) if line.startswith(("events:", "  - ")))
    assert run_text(scenario("0", events)).column("trajectory", "x")[-1] == pytest.approx(final)


def test_an_instant_is_refused_through_a_parameter_and_in_an_intervention(run_text):
    assert "{at: 5, set:" in run_text(scenario("k"), "--set", "k=if(t == 5, 9, 0)").err
    assert (
        run_text(scenario("k", "interventions: {a: {parameters: {k: 9*(t == 5)}}}"), verb="check").code == 2
    )


@pytest.mark.parametrize("head", [IMPORTED, "versions: {hivsim: 1}"])
def test_an_instant_in_an_imported_or_stored_model_still_runs(run_text, head):
    outcome = run_text(f"{head}\n{scenario('if(t == 5, 100, 0)')}")
    assert outcome.column("trajectory", "x")[-1] == 0
    assert "an instant only" in outcome.err


def test_a_warning_reaches_check_the_summary_and_the_report(run_text):
    text = scenario("if(t > t0, k, 0)")
    assert "never true" in run_text(text, verb="check").err
    outcome = run_text(text, "--set", "t0=1990", "--set", "k=10e-1")
    assert [warning.split(": ")[0] for warning in outcome.summary["warnings"]] == [
        "--set k=10e-1",
        "case.yaml:6",
    ]
    assert all(
        "never true" in page for page in (outcome.err, (outcome.folder / "report.html").read_text("utf-8"))
    )


def test_check_and_run_give_an_unmet_event_once(run_text):
    text = scenario("k", "interventions: {a: {events: [{at: 2004, set: {k: 1}}]}}")
    assert [run_text(text, verb=verb).err.count("outside the time") for verb in ("check", "run")] == [1, 1]


def test_settings_bring_and_clear_warnings(warnings_of):
    assert warnings_of(scenario("if(t > t0, k, 0)"), {"t0": 5}) == ()
    assert "never true" in warnings_of(scenario("if(t > 20, k, 0)"), {"time.end": 10})[0]


@pytest.mark.parametrize("own", ["", "parameters: {k: 2*k}", "parameters: {k: {table: {2004: 1, 2010: 2}}}"])
def test_a_scaled_table_keeps_its_warning(warnings_of, own):
    inner = "{states: {x: 0}, parameters: {k: {table: {2004: 1, 2010: 2}}}, equations: {x: k}}"
    [warning] = warnings_of(f"model: {inner}\n{own}", {"k": "1.2*k"})
    assert "no row of the table" in warning


def test_a_fit_keeps_the_warnings(run_text):
    Path("x.csv").write_text("t,x\n1,1.1\n2,1.9\n3,3\n")
    fit = "fit: {data: x.csv, observe: {x: x}, estimate: {k: {from: 0.1, to: 5}}, profiles: false, starts: 1}"
    outcome = run_text(scenario("k + (t > 2004)", fit), "--only", "fit")
    assert any("never true" in warning for warning in outcome.summary["warnings"])


def test_the_bundled_scenarios_and_examples_get_none():
    examples = (Path(__file__).parents[2] / "configs").glob("*.yaml")
    paths = [*library.models().values(), *library.scenarios().values(), *examples]
    assert [warning for path in paths for warning in hivsim.load(path).warnings] == []


@pytest.mark.parametrize(
    "section",
    [
        "tables: {levels: {columns: {V: equilibrium(V)}, rows: [{set: {r: 2}}]}}",
        "fit: {data: d.csv, observe: {V: V}, estimate: {r: {from: 0.1, to: 5}}, intervals: equilibrium(V)}",
        "measures: equilibrium(V)\nsweep: {r: [1, 2]}",
    ],
)
def test_a_second_stable_state_is_named(run_text, section):
    Path("d.csv").write_text("t,V\n" + "".join(f"{k / 10},{3 + 0.5**k}\n" for k in range(1, 9)))
    model = (
        "states: {V: 4}\ninfected: [V]\nparameters: {r: 1}\nequations: {V: -r*V*(V - 1)*(V - 2)*(V - 3)}\n"
    )
    assert "(V = 1), not of E3 (V = 3)" in run_text(model + section).err


def test_check_says_when_the_trial_of_an_event_fails(run_text):
    blow_up = "states: {x: 1}\nequations: {x: x^2}\ntime: {end: 2}\n"  # x = 1/(1 - t)
    done = run_text(blow_up + "events: [{when: x < 0.5, set: {x: 1}}]", verb="check")
    assert (done.code, "a run fails" in done.err) == (0, True)
