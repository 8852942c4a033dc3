"""Seeded samples of the uncertain parameters."""

from collections.abc import Callable, Mapping

import numpy as np
import scipy

from hivsim.analyses.sensitivity.result import Z95
from hivsim.analyses.sensitivity.schema import RangeSpec
from hivsim.dynamics.batch import Varied
from hivsim.model.model import Model, Quantity

Ranges = Mapping[str, RangeSpec]


def latin_hypercube(model: Model, ranges: Ranges, samples: int, seed: int) -> Varied:
    return _scaled(model, ranges, scipy.stats.qmc.LatinHypercube(len(ranges), rng=seed).random(samples).T)


def saltelli(model: Model, ranges: Ranges, samples: int, seed: int) -> Varied:
    """Blocks of `samples` runs, a power of 2: A, B, then for each parameter A with that column of B."""
    count = len(ranges)
    shares = scipy.stats.qmc.Sobol(2 * count, bits=64, rng=seed).random(samples).T
    A, B = (_scaled(model, ranges, half) for half in (shares[:count], shares[count:]))
    return {
        name: np.concatenate([A[name], B[name], *((B if other == name else A)[name] for other in ranges)])
        for name in ranges
    }


def _scaled(model: Model, ranges: Ranges, shares: np.ndarray) -> Varied:
    return {name: _quantile(ranges[name], model.adjustable(name), shares[k]) for k, name in enumerate(ranges)}


def _quantile(spec: RangeSpec, quantity: Quantity, shares: np.ndarray) -> np.ndarray:
    """The values below which these shares lie. A normal distribution is cut at the quantity's own limits."""
    is_log = spec.scale == "log"
    scaled: Callable[[float], float] = (lambda x: np.log(x) if x > 0 else -np.inf) if is_log else float
    low, high = scaled(spec.start), scaled(spec.stop)
    if spec.distribution == "normal":
        mean, sd = (low + high) / 2, (high - low) / (2 * Z95)
        limits = [(scaled(limit) - mean) / sd for limit in (quantity.min, quantity.max)]
        values = scipy.stats.truncnorm.ppf(shares, *limits, mean, sd)
    elif spec.distribution == "triangular":
        peak = 0.5 if spec.mode is None else (scaled(spec.mode) - low) / (high - low)
        values = scipy.stats.triang.ppf(shares, peak, low, high - low)
    else:
        values = low + shares * (high - low)
    return np.clip(np.exp(values) if is_log else values, quantity.min, quantity.max)
