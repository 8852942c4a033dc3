"""The figures of a sensitivity analysis."""

import pytest

from tests.analyses.sis import drawn, legend, run_sis


def test_bars_are_the_indices_with_the_largest_first():
    section = {"methods": ["local", "sobol"], "ranges": {"b": [0.2, 0.4], "g": [0.09, 0.11]}, "samples": 32}
    results = run_sis("sensitivity", measures=["b/g^2"], sensitivity=section)
    local, sobol, bands = map(drawn, results.parts[0].plots)
    assert [label.get_text() for label in local.axes[0].get_yticklabels()] == ["$g$", "$b$"]
    assert [bar.get_width() for bar in local.axes[0].patches] == pytest.approx([-2, 1])
    indices = [results.sensitivity.of(kind, "b/g^2") for kind in ("sobol-first", "sobol-total")]
    assert [bar.get_width() for bar in sobol.axes[0].patches] == [of[n].index for of in indices for n in "bg"]
    assert legend(bands) == ["median", "central 50%", "central 95%"]
