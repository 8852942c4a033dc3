"""No true statement is refuted, and no false one gets through."""

import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from hivsim.algebra.interval_arithmetic import PRECISION, enclose_root
from hivsim.algebra.matrices import characteristic, hurwitz_minor
from hivsim.algebra.rational_functions import NON_NEGATIVE, POSITIVE, REAL, Span
from hivsim.algebra.ring import Ring
from hivsim.algebra.sign_proofs import Prover
from hivsim.language.printing import to_text

L, b, k, g, m = PARAMETERS = sp.symbols("L b k g m")
# Of the SEIR model: a function that makes the claim, and the true formula's terms.
TRUE = [
    (lambda f: {"R0": f}, [b * L * k / (m * (k + m) * (g + m))]),
    (lambda f: {"equilibrium": {"I": f}}, [L * k / ((k + m) * (g + m)), -m / b]),
    (lambda f: {"charpoly": {1: f}, "at": "endemic"}, [k, g, 2 * m, b * L * k / ((k + m) * (g + m))]),
]
SLIPS = [lambda x, p: -x, lambda x, p: 0, lambda x, p: x * p, lambda x, p: x / p, lambda x, p: x + p]
SLIPS += [lambda x, p: x * sp.Rational(1000001, 1000000), lambda x, p: x * (1 + p**9 / 10**9)]
REWRITES = [
    "({f})*({p} + 1)/(1 + {p})",
    "({f} + {p}) - {p}",
    "({f})*sqrt({p}^2)/{p}",
    "({f})*exp(log({p}))/{p}",
    "({f})*(sin({p})^2 + cos({p})^2)",
    "({f})*(sqrt({p} + 1) - 1)*(sqrt({p} + 1) + 1)/{p}",
    "({f})*({p}^(1/3))^3/{p}",
    "max({f}, {f} - {p})",
]


@settings(max_examples=30)
@given(st.sampled_from(TRUE), st.integers(0, 3), st.sampled_from(SLIPS), st.sampled_from(PARAMETERS))
def test_one_changed_term_is_always_refuted(check, true, position, slip, parameter):
    claim, terms = true
    changed = [slip(term, parameter) if n == position % len(terms) else term for n, term in enumerate(terms)]
    assert check("seir", claim(to_text(sp.Add(*changed)))).verdict == "refuted"


@settings(max_examples=20)
@given(
    st.sampled_from(TRUE),
    st.sampled_from([sp.expand, sp.factor, sp.together]),
    st.lists(st.tuples(st.sampled_from(REWRITES), st.sampled_from(PARAMETERS)), max_size=2),
)
def test_an_equivalent_form_is_never_refuted(check, true, form, rewrites):
    claim, terms = true
    text = to_text(form(sp.Add(*terms)))
    for rewrite, parameter in rewrites:
        text = rewrite.format(f=text, p=parameter)
    assert check("seir", claim(text)).verdict in (("confirmed", "supported") if rewrites else ("confirmed",))


x, y, z = sp.symbols("x y z")
MONOMIALS = [1, x, y, z, x * y, y * z, x**2, z**2, sp.sqrt(x**2 + y**2)]
POLYNOMIALS = st.lists(st.tuples(st.integers(-2, 2), st.sampled_from(MONOMIALS)), min_size=1, max_size=3).map(
    lambda terms: sp.Add(*(number * monomial for number, monomial in terms))
)
GRID = np.array(np.meshgrid(*[[-4, -1, -0.5, 0, 0.25, 0.5, 0.75, 1, 2, 3, 4, 16]] * 3)).reshape(3, -1)
SPANS = {POSITIVE: lambda v: v > 0, NON_NEGATIVE: lambda v: v >= 0, REAL: np.isfinite}
SPANS[Span(POSITIVE.low, POSITIVE.low + 1)] = lambda v: (v > 0) & (v < 1)


@settings(max_examples=400)
@given(
    st.tuples(POLYNOMIALS, st.booleans()),
    st.lists(st.tuples(POLYNOMIALS, st.booleans()), max_size=3),
    st.lists(st.sampled_from(list(SPANS)), min_size=3, max_size=3),
)
def test_what_the_prover_proves_holds_on_a_grid_with_its_edges(goal, facts, spans):
    def holds(expression, strict):
        values = sp.lambdify([x, y, z], expression)(*GRID) + 0 * GRID[0]
        return values > 0 if strict else values >= 0

    ring = Ring(dict(zip((x, y, z), spans, strict=True)), {})
    if Prover(ring, [(ring.ratio(f), strict) for f, strict in facts]).positive(ring.ratio(goal[0]), goal[1]):
        inside = [*(SPANS[s](v) for s, v in zip(spans, GRID, strict=True)), *(holds(*fact) for fact in facts)]
        assert holds(*goal)[np.all(inside, axis=0)].all()


@given(st.lists(st.integers(-5, 5), min_size=16, max_size=16))
def test_the_polynomial_and_its_minors_agree_with_sympy(entries):
    matrix = sp.Matrix(4, 4, entries)
    _, a1, a2, a3, a4 = polynomial = characteristic(matrix.tolist())
    assert polynomial == matrix.charpoly().all_coeffs()
    assert hurwitz_minor(polynomial, 3) == a1 * a2 * a3 - a3**2 - a1**2 * a4


@pytest.mark.parametrize(("equation", "has_root"), [(x**2 - 2, True), (x**2 + sp.Rational(1, 10**30), False)])
def test_a_root_is_enclosed_only_if_it_exists(equation, has_root):
    with ctx.workprec(PRECISION):
        point = enclose_root([equation], {x: 1.0}, {})
        assert (point is not None) == has_root
        assert not has_root or (point[x].overlaps(arb(2).sqrt()) and point[x].rad() < 1e-70)
