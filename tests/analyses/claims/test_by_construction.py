"""Models that are built so that the truth is known: no verdict is wrong, and none depends on how they are written."""

import re
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

import hivsim

GUARDS = st.sampled_from(["{}", "max(0, {})", "if(I > 0, {}, 0)", "abs({})"])


def number(value, digits=4):
    """With the unit of the states, which a rescaling replaces."""
    return f"{float(value):.{digits - 1}e}@"


@st.composite
def bistable(draw):
    """I = 0 and I = high are stable, and I = low parts them: as a root of a cubic, or as a switch."""
    low, gap, guard = draw(st.integers(2, 5)), draw(st.integers(2, 4)), draw(GUARDS)
    high, is_switched = low + gap, draw(st.booleans())
    cubic = f"{guard.format('k*I')}*(I/a - 1)*(1 - I/c)"
    model = {
        "states": {"I": "1.5e0@"},
        "infected": ["I"],
        "parameters": {"k": 0.5, "a": number(low, 1), "c": number(high, 1)},
        "equations": {"I": f"if(I < a, -{guard.format('k*I')}, k*(c - I))" if is_switched else cubic},
    }
    fixed = {"vary": []}
    return model, [
        (True, {"stable": "disease-free", **fixed}),
        (False, {"globally_stable": "disease-free", **fixed}),
        (False, {"globally_stable": "endemic", **fixed}),
        (True, {"globally_stable": "disease-free", "region": "I < a/2", **fixed}),
        (True, {"equilibrium": {"I": number(high)}}),
        (True, {"measure": "star(I)", "equals": number(high)}),
        (not is_switched, {"measure": "star(I)", "equals": number(low)}),
        (False, {"measure": "star(I)", "equals": number(high + 0.5)}),
        (True, {"invariant": "I <= 2*c", **fixed}),
        (False, {"invariant": "I <= (a + c)/2", **fixed}),
    ]


@st.composite
def with_an_event(draw):
    """SIS with R0 = b/(g + m), where an event may multiply b for good. The endemic I is (1 - 1/R0)*L/m."""
    before, factor = draw(st.sampled_from([0.5, 2.5, 3.5])), draw(st.sampled_from([None, 0.1, 0.5, 6]))
    infection, after = draw(GUARDS).format("b*S*I/(S + I)"), before * (factor or 1)
    model = {
        "states": {"S": "9e1@", "I": "1e1@"},
        "infected": ["I"],
        "parameters": {"L": "2e1@", "m": 0.2, "g": 0.4, "b": f"{before * 0.6:.2g}"},
        "equations": {"S": f"L - {infection} + g*I - m*S", "I": f"{infection} - (g + m)*I"},
        "events": [{"at": 5, "set": {"b": f"{factor}*b"}}] if factor else [],
    }
    cut_off = int(1000 * (1 - 1 / Fraction(before))) / 10
    return model, [
        (True, {"R0": "b/(g + m)"}),
        (False, {"R0": "b/g"}),
        (after < 1, {"globally_stable": "disease-free", "vary": []}),
        (before < 1, {"stable": "disease-free", "vary": [], "events": "before"}),
        (after < 1, {"stable": "disease-free", "vary": [], "events": "after"}),
        (
            before > 1,
            {
                "equilibrium": {"I": number(abs(cut_off) * 0.99, 3) if before < 1 else number(cut_off, 3)},
                "events": "before",
            },
        ),
        (True, {"invariant": "S + I <= L/m"}),
        (False, {"invariant": "I <= S"}),
    ]


def written(part, unit=0, names=None):
    """With the states in units of 10^-unit, and with other names."""
    if isinstance(part, dict):
        return {written(key, unit, names): written(value, unit, names) for key, value in part.items()}
    if isinstance(part, list):
        return [written(item, unit, names) for item in part]
    if not isinstance(part, str):
        return part
    text = re.sub(r"e([-+]?\d+)@", lambda match: f"e{int(match[1]) + unit}", part)
    return re.sub(r"\b[A-Za-z]\b", lambda match: (names or {}).get(match[0], match[0]), text)


def findings(model, claims, **how):
    document = written({"model": model, "claims": [claim for _, claim in claims]}, **how)
    return hivsim.run(document, only="claims").claims


@settings(max_examples=14)
@given(bistable() | with_an_event())
def test_no_verdict_is_wrong_and_most_are_decided(case):
    decided = [
        (finding.holds == is_true, finding.printed, finding.detail)
        for (is_true, _), finding in zip(case[1], findings(*case), strict=True)
        if finding.verdict != "undecided"
    ]
    assert [verdict for verdict in decided if not verdict[0]] == []
    assert len(decided) >= 0.75 * len(case[1])


@settings(max_examples=8)
@given(bistable() | with_an_event(), st.permutations("uvwxyzpqrs"), st.sampled_from([-4, -2, 3, 6]))
def test_an_unused_state_other_names_another_order_and_other_units_change_no_verdict(case, letters, unit):
    model, claims = case
    longer = {
        **model,
        "states": dict(reversed({**model["states"], "Z": "3e0@"}.items())),
        "parameters": dict(reversed(model["parameters"].items())),
        "equations": {"Z": "2e0@ - Z", **model["equations"]},
    }
    names = dict(zip("SIZLmgbkac", letters, strict=True))
    plain, other = findings(model, claims), findings(longer, claims, unit=unit, names=names)
    assert [(f.id, f.verdict) for f in other] == [(f.id, f.verdict) for f in plain]
