"""Grids, on a model whose R0 is b/g when S and I sum to 1."""

import numpy as np

from tests.analyses.sis import drawn, run_sis


def test_the_heat_map_is_in_rising_order_with_a_third_parameter_at_its_middle():
    b, g = np.array([0.4, 0.1, 0.2]), np.array([0.3, 0.15])
    results = run_sis("grid", measures=["R0"], grid={"b": list(b), "g": list(g), "I": [0.01, 0.005, 0.2]})
    np.testing.assert_allclose(results.grid["R0"][:, :, 0], b[:, None] / g)
    assert results.summary["grid"]["share_with_R0_above_1"] == 0.5
    (plot,) = results.parts[0].plots
    assert plot.caption == "Measures by b and g, at I = 0.01."
    heat_map, threshold = drawn(plot).axes[0].collections
    np.testing.assert_allclose(heat_map.get_array(), np.sort(b) / np.sort(g)[:, None])
    np.testing.assert_allclose(threshold.get_paths()[0].vertices[[0, -1]].max(axis=0), [0.3, 0.3])


def test_a_constant_measure_is_drawn_flat_and_a_skewed_one_on_a_log_scale():
    grid = {"b": [0.1, 0.2, 0.3], "g": [0.1, 0.2]}
    (plot,) = run_sis("grid", measures=["R0*g/b", "R0^9"], grid=grid).parts[0].plots
    flat, skewed = (axes.collections[0].norm for axes in drawn(plot).axes[:2])
    np.testing.assert_allclose([flat.vmin, flat.vmax], [0.95, 1.05])
    np.testing.assert_allclose(skewed([0.5**9, 1.5**4.5, 3**9]), [0, 0.5, 1], atol=1e-9)


def test_a_grid_of_one_parameter_is_drawn_as_a_curve():
    (plot,) = run_sis("grid", measures=["R0"], grid={"b": [0.4, 0.2]}).parts[0].plots
    np.testing.assert_allclose(drawn(plot).axes[0].lines[0].get_xydata(), [[0.2, 2], [0.4, 4]])
