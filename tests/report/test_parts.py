"""Numbers as people read them."""

import pytest

from hivsim.report.model import render_model
from hivsim.report.parts import brief


@pytest.mark.parametrize(
    ("value", "text"),
    [(9999.9999999, "10000"), (9999.4, "9999"), (-123456.7, "-123457"), (0.12345, "0.1235")],
)
def test_a_number_that_rounds_up_stays_plain(value, text):
    assert brief(value, 4) == text


def test_only_fractions_that_people_type_stay_fractions(scenario_of):
    values = {"a": "1/69.54", "b": "1/70", "c": "2/3", "d": "0.123456789012"}
    scenario = scenario_of({"x": "-a*b*c*d*x"}, {"x": 1}, values)
    shown = [row[1] for row in render_model(scenario, []).tables[0].rows]
    assert shown == ["0.0143802", "1/70", "2/3", "0.123456789012"]
