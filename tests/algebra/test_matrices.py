"""Against NumPy, SciPy and SymPy."""

import math

import numpy as np
import pytest
import sympy as sp
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from hivsim.algebra.matrices import hurwitz_minor, inverse, null_space, routh_hurwitz, strong_components

ENTRIES = st.lists(st.integers(-5, 5), min_size=16, max_size=16)


@given(ENTRIES)
def test_routh_hurwitz_agrees_with_the_eigenvalues(entries):
    matrix = np.reshape(entries, (4, 4)) - 3.3 * np.eye(4)
    coefficients, minors = routh_hurwitz(matrix)
    assert coefficients == pytest.approx(np.poly(matrix)[1:].real, rel=1e-7, abs=1e-7)
    assert (min(minors) > 0) == (np.linalg.eigvals(matrix).real.max() < 0)


def test_both_ways_to_the_hurwitz_determinants_agree():
    coefficients, minors = routh_hurwitz(np.diag([-1.0, -2, 3, -4, -5]))
    assert minors == tuple(hurwitz_minor([1, *coefficients], order) for order in range(1, 6))


def test_a_determinant_beyond_the_floats_keeps_its_sign():
    assert routh_hurwitz(np.diag([1e200, -2e200]))[1] == (1e200, -math.inf)


@pytest.mark.parametrize("seed", range(10))
def test_strong_components_agree_with_scipy(seed):
    links = np.random.default_rng(seed).random((12, 12)) < 0.15
    count, labels = connected_components(links, connection="strong")
    assert strong_components(links) == sorted(np.flatnonzero(labels == k).tolist() for k in range(count))


@settings(max_examples=25)
@given(ENTRIES)
def test_the_null_space_agrees_with_sympy(entries):
    matrix = sp.Matrix(4, 2, entries[:8]) * sp.Matrix(2, 4, entries[8:])
    basis = null_space([[fmpq(int(entry)) for entry in row] for row in matrix.tolist()])
    assert [list(map(str, v)) for v in basis.values()] == [list(map(str, v)) for v in matrix.nullspace()]


def test_an_inverse_takes_no_pivot_that_is_zero_in_disguise():
    a, b = sp.symbols("a b")
    zero = (a + b) ** 2 - a**2 - 2 * a * b - b**2
    matrix = sp.Matrix([[zero, a, 1], [b, 1, 0], [1, 0, a]])
    assert inverse(matrix).subs({a: 2, b: 3}) == matrix.subs({a: 2, b: 3}).inv()
    for singular in ([[a, b], [a * (a + b), a * b + b**2]], [[0, a], [0, b]], [[0]], [[zero]]):
        with pytest.raises(ZeroDivisionError):
            inverse(sp.Matrix(singular))
