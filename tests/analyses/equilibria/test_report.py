"""The figures of the equilibria."""

import pytest
from matplotlib.colors import to_rgba

from hivsim.report.style import COLOURS
from tests.analyses.sis import drawn, run_sis


@pytest.mark.parametrize(("g", "scale"), [(0.1, "linear"), (0.0001, "symlog")])
def test_the_bars_and_eigenvalues_are_those_of_the_closed_form(g, scale):
    plots = run_sis("equilibria", parameters={"g": g}).parts[0].plots
    states, spectra = (drawn(plot).axes[0] for plot in plots)
    assert [bar.get_width() for bar in states.patches] == pytest.approx([1, 0, g / 0.3, 1 - g / 0.3])
    assert [bar.get_facecolor() for bar in states.patches[::2]] == [to_rgba(c) for c in COLOURS[:2]]
    assert states.get_xscale() == scale
    assert [line.get_xdata()[0] for line in spectra.lines[:2]] == pytest.approx([0.3 - g, g - 0.3])
