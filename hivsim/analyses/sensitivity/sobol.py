"""Sobol indices by the estimators of Saltelli and others (2010), which `scipy.stats.sobol_indices` also uses.

They are written out here because SciPy's takes no sample with failed runs left out, and its bootstrap takes
time in the square of the sample's size. The intervals come from the delta method instead.
"""

import numpy as np

from hivsim.analyses.sensitivity.result import Z95


def sobol(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """First-order and total indices, each as rows of index, low and high.

    `blocks` has the responses to A, to B, and to A with each column of B in turn.
    """
    centred = blocks - blocks[:2].mean()
    centred /= np.abs(centred).max()  # so that squares of tiny values do not underflow
    A, B, AB = centred[0], centred[1], centred[2:]
    squares = (A**2 + B**2) / 2
    return _ratio(B * (AB - A), squares), _ratio((A - AB) ** 2 / 2, squares)


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    index = above.mean(axis=1) / below.mean()
    width = Z95 * (above - index[:, None] * below).std(axis=1, ddof=1) / (below.mean() * np.sqrt(below.size))
    return np.array([index, index - width, index + width])
