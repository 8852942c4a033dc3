"""Each likelihood equals SciPy's distribution, limits included."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hivsim.analyses.fit.noise import NOISES

DISTRIBUTIONS = {
    "normal": stats.norm,
    "lognormal": lambda mean, size: stats.lognorm(size, scale=mean),
    "poisson": lambda mean, size: stats.poisson(mean),
    "negbin": lambda mean, size: stats.nbinom(size, size / (size + mean)),
}


@given(
    name=st.sampled_from(list(NOISES)), y=st.integers(0, 60), mean=st.floats(0.5, 60), size=st.floats(0.5, 30)
)
def test_cost_and_quantiles(name, y, mean, size):
    noise, truth = NOISES[name], DISTRIBUTIONS[name](mean, size)
    y += name == "lognormal"
    expected = {0: truth.logpmf(y) if noise.is_count else truth.logpdf(y), 1: truth.logsf(y)}
    expected |= {-1: truth.logcdf(y - noise.is_count)} if y else {}
    for side, log_likelihood in expected.items():
        cost = noise.cost(np.array([float(y)]), np.array([side]), np.array([mean]), size)
        assert cost == pytest.approx(-2 * log_likelihood, rel=1e-8, abs=1e-8)
    assert noise.quantile(0.975, np.array([mean]), size)[0] == pytest.approx(truth.ppf(0.975))


def test_large_counts_keep_their_precision():
    y, mean = np.array([1e12 + 1e6]), np.array([1e12])
    assert NOISES["poisson"].residuals(y, np.zeros(1), mean, 1.0)[0] == pytest.approx(1, rel=1e-6)
