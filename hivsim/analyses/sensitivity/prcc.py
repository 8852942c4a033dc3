"""Partial rank correlation coefficients (Iman and Conover, 1980): rank first, then regress."""

import numpy as np
import scipy

from hivsim.analyses.sensitivity.result import Z95

BINS = 8  # of a parameter's range, in which the response's mean rank is compared
SIGNIFICANT = 4.5  # standard errors; chance alone reaches it both ways far less than once in 10,000
NOTABLE = 0.03  # the least rise and fall, as shares of all ranks, that are worth a warning
EXPLAINED = 1e-20  # a residual sum of squares that is only rounding


def ranked(values: np.ndarray) -> np.ndarray:
    """Ranks along the last axis, centred and scaled to a range of 1; ties share their mean."""
    count = values.shape[-1]
    return (scipy.stats.rankdata(values, axis=-1) - (count + 1) / 2) / count


def prcc(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, list[bool]]:
    """Rows of index, low and high by Fisher's transformation, and in which parameters y both rises and falls.

    `x` is `ranked` parameters by runs, and `y` the `ranked` response.
    """
    size, count = x.shape
    inverse = np.linalg.inv(x @ x.T)
    slopes = inverse @ (x @ y)
    residual = y - slopes @ x
    # A parameter's own share of the sum of squares, against what all of them leave.
    own, left = slopes**2 / inverse.diagonal(), residual @ residual
    share = np.where(own > EXPLAINED * count, own / (own + left + EXPLAINED**2), 0.0)
    index = np.sign(slopes) * np.sqrt(share) + 0.0
    with np.errstate(divide="ignore"):
        z, width = np.arctanh(index), Z95 / np.sqrt(count - size - 2)
    turns = [_turns(row, residual + slope * row) for row, slope in zip(x, slopes, strict=True)]
    return np.array([index, np.tanh(z - width), np.tanh(z + width)]), turns


def _turns(x: np.ndarray, response: np.ndarray) -> bool:
    """Whether the response, cleared of the other parameters' trends, clearly rises and clearly falls with x."""
    bins = np.minimum(((x + 0.5) * BINS).astype(int), BINS - 1)
    counts = np.bincount(bins, minlength=BINS)
    if counts.min() < 2:
        return False
    means = np.bincount(bins, response) / counts
    variances = np.bincount(bins, (response - means[bins]) ** 2) / (counts * (counts - 1))
    changes = np.triu(means - means[:, None])
    clear = np.abs(changes) > np.maximum(SIGNIFICANT * np.sqrt(variances + variances[:, None]), NOTABLE)
    return bool((clear & (changes > 0)).any() and (clear & (changes < 0)).any())
