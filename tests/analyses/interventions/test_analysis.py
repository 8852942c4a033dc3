"""Interventions, on a model with a closed form."""

import math

import pytest

from hivsim import InputError
from tests.analyses.sis import SIS, drawn, infected, recovered, run_sis

HALVED = {"early": {"parameters": {"b": "b/2"}}}


def test_interventions_and_what_they_avert(run_text):
    section = """interventions:
  early: {parameters: {b: b/2}}
  late: {events: [{at: 20, set: {b: 0}}]}
averted: [recovered]"""
    outcome = run_text(SIS + section)
    assert [row["intervention"] for row in outcome.table("interventions")[::5]] == [
        "baseline",
        "early",
        "late",
    ]
    finals = outcome.column("interventions", "I")[4::5]
    assert finals == pytest.approx([infected(40), infected(40, 0.15), infected(20) * math.exp(-2)], rel=1e-7)
    assert outcome.summary["averted"]["early"]["recovered"] == pytest.approx(
        recovered(40) - recovered(40, 0.15), rel=1e-7
    )


def test_the_curve_of_what_is_averted_is_the_baseline_less_the_intervention():
    results = run_sis("interventions", interventions=HALVED, averted=["recovered", "S"])
    axes = drawn(results.parts[0].plots[1]).axes[0]
    t, averted = axes.lines[0].get_data()
    assert averted == pytest.approx([recovered(time) - recovered(time, 0.15) for time in t], rel=1e-7)
    assert axes.get_ylabel() == "averted recovered"
    assert [warning.split(",")[0] for warning in results.warnings] == ["S falls at times"]


@pytest.mark.parametrize(
    ("name", "words"), [("share", "is not cumulative"), ("recoverd", "mean 'recovered'")]
)
def test_only_totals_can_be_averted(name, words):
    with pytest.raises(InputError, match=words):
        run_sis("interventions", interventions=HALVED, outputs={"share": "I/(S + I)"}, averted=[name])
