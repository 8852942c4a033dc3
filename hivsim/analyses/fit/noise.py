"""How data scatter about the model: normal, lognormal, Poisson and negative binomial noise.

Each kind writes -2 log(likelihood) of a value as a squared residual plus a term free of the model's mean.
For counts these are deviance residuals. One least-squares solver thus finds the exact maximum for all.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
import scipy

TINY = 1e-300  # stands for a mean of zero, which has no logarithm
# The least relative noise. Data that the model passes through exactly would have an unbounded likelihood.
FINEST = 1e-4


class Noise(ABC):
    """`size` is the sd, or the dispersion; `mean` may have runs along its first axis."""

    name: str
    size_name = ""
    is_count = False
    needs_positive_mean = True

    @abstractmethod
    def _residuals(self, y: np.ndarray, mean: np.ndarray, size: float) -> np.ndarray: ...

    @abstractmethod
    def _constants(self, y: np.ndarray, size: float) -> np.ndarray: ...

    @abstractmethod
    def _log_tail(self, y: np.ndarray, side: np.ndarray, mean: np.ndarray, size: float) -> np.ndarray:
        """The log probability of a value strictly below y (side -1) or above it (side 1)."""

    @abstractmethod
    def quantile(self, level: float, mean: np.ndarray, size: float) -> np.ndarray: ...

    def size_range(self, y: np.ndarray) -> tuple[float, float]:
        return 1.0, 1.0

    def residuals(self, y: np.ndarray, side: np.ndarray, mean: np.ndarray, size: float) -> np.ndarray:
        """Positive where the data are above the model; near standard normal for a model that is right."""
        mean = np.maximum(mean, TINY) if self.needs_positive_mean else mean
        result = self._residuals(y, mean, size)
        if side.any():
            limit = side != 0
            tail = self._log_tail(y[limit], side[limit], mean[..., limit], size)
            result[..., limit] = side[limit] * np.sqrt(-2 * np.minimum(tail, 0.0))
        return result

    def cost(self, y: np.ndarray, side: np.ndarray, mean: np.ndarray, size: float) -> float:
        """-2 log(likelihood)."""
        squares = self.residuals(y, side, mean, size) ** 2
        return float(squares.sum() + self._constants(y[side == 0], size).sum())

    def best_size(self, y: np.ndarray, side: np.ndarray, mean: np.ndarray) -> float:
        """The size of greatest likelihood."""
        found = scipy.optimize.minimize_scalar(
            lambda log_size: self.cost(y, side, mean, math.exp(log_size)),
            bounds=np.log(self.size_range(y)),
            options={"xatol": 1e-6},
        )
        return math.exp(found.x)


class Normal(Noise):
    name, size_name, needs_positive_mean = "normal", "sd", False

    def _residuals(self, y: np.ndarray, mean: np.ndarray, size: float) -> np.ndarray:
        return (y - mean) / size

    def _constants(self, y: np.ndarray, size: float) -> np.ndarray:
        return np.full(y.size, math.log(2 * math.pi) + 2 * math.log(size))

    def _log_tail(self, y: np.ndarray, side: np.ndarray, mean: np.ndarray, size: float) -> np.ndarray:
        return scipy.special.log_ndtr(-side * self._residuals(y, mean, size))

    def quantile(self, level: float, mean: np.ndarray, size: float) -> np.ndarray:
        return mean + size * scipy.special.ndtri(level)

    def size_range(self, y: np.ndarray) -> tuple[float, float]:
        typical = float(np.abs(y).mean()) or 1.0
        return FINEST * typical, 1e12 * typical

    def best_size(self, y: np.ndarray, side: np.ndarray, mean: np.ndarray) -> float:
        if side.any():
            return super().best_size(y, side, mean)
        return float(np.clip(np.sqrt(np.mean(self.residuals(y, side, mean, 1.0) ** 2)), *self.size_range(y)))


class Lognormal(Normal):
    """The model gives the median, and `size` is the sd of the natural logarithm."""

    name, needs_positive_mean = "lognormal", True

    def _residuals(self, y: np.ndarray, mean: np.ndarray, size: float) -> np.ndarray:
        return (np.log(y) - np.log(mean)) / size

    def _constants(self, y: np.ndarray, size: float) -> np.ndarray:
        return super()._constants(y, size) + 2 * np.log(y)

    def quantile(self, level: float, mean: np.ndarray, size: float) -> np.ndarray:
        return mean * np.exp(super().quantile(level, np.zeros(1), size))

    def size_range(self, y: np.ndarray) -> tuple[float, float]:
        return FINEST, 1e3


class Poisson(Noise):
    name, is_count = "poisson", True

    def _residuals(self, y: np.ndarray, mean: np.ndarray, size: float) -> np.ndarray:
        return _signed_root(y - mean, _divergence(y, mean))

    def _constants(self, y: np.ndarray, size: float) -> np.ndarray:
        return 2 * (scipy.special.gammaln(y + 1) + y - scipy.special.xlogy(y, y))

    def _log_tail(self, y: np.ndarray, side: np.ndarray, mean: np.ndarray, size: float) -> np.ndarray:
        """Where a tail underflows, its first term stands for it, and keeps a slope for the search."""
        tail, nearest = np.where(side < 0, *self._tails(y, mean, size)), np.maximum(y + side, 0)
        first_term = -(self._residuals(nearest, mean, size) ** 2 + self._constants(nearest, size)) / 2
        return np.where(tail > TINY, np.log(np.maximum(tail, TINY)), first_term)

    def _tails(self, y: np.ndarray, mean: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
        return scipy.special.gammaincc(y, mean), scipy.special.gammainc(y + 1, mean)

    def quantile(self, level: float, mean: np.ndarray, size: float) -> np.ndarray:
        return scipy.stats.poisson.ppf(level, np.maximum(mean, TINY))


class NegativeBinomial(Poisson):
    """The variance is mean + mean^2/size."""

    name, size_name = "negbin", "dispersion"

    def _residuals(self, y: np.ndarray, mean: np.ndarray, size: float) -> np.ndarray:
        return _signed_root(y - mean, _divergence(y, mean) - _divergence(y + size, mean + size))

    def _constants(self, y: np.ndarray, size: float) -> np.ndarray:
        total, log_beta = y + size, scipy.special.betaln(size, y + 1)
        return 2 * (log_beta + np.log(total) + size * np.log1p(y / size) - scipy.special.xlogy(y, y / total))

    def _tails(self, y: np.ndarray, mean: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
        p, q = size / (size + mean), mean / (size + mean)
        return scipy.special.betainc(size, y, p), scipy.special.betainc(y + 1, size, q)

    def quantile(self, level: float, mean: np.ndarray, size: float) -> np.ndarray:
        return scipy.stats.nbinom.ppf(level, size, size / (size + np.maximum(mean, TINY)))

    def size_range(self, y: np.ndarray) -> tuple[float, float]:
        return 1e-3, 1e3 * max(float(y.max()), 1.0)  # at the top, the variance is Poisson's to 0.1%


def _divergence(y: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """y log(y/mean) - (y - mean), without cancellation when the two are close."""
    gap = y - mean
    close = np.abs(gap) < mean / 2
    near = scipy.special.xlog1py(y, np.where(close, gap, 0.0) / mean)
    return np.where(close, near, scipy.special.xlogy(y, y) - y * np.log(mean)) - gap


def _signed_root(sign: np.ndarray, half_deviance: np.ndarray) -> np.ndarray:
    return np.sign(sign) * np.sqrt(2 * np.maximum(half_deviance, 0.0))


NOISES: dict[str, Noise] = {n.name: n for n in (Normal(), Lognormal(), Poisson(), NegativeBinomial())}
