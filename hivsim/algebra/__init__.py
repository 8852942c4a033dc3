"""Exact mathematics on SymPy expressions, done with FLINT's polynomials and intervals.

Start with `ring.py`, which turns expressions into the quotients of `rational_functions.py`. On those rest
`elimination.py` (roots), `charts.py` (parametrised solutions), `sign_proofs.py` and `simplify.py`.
`interval_arithmetic.py` evaluates with error bounds. Work that outgrows its limits raises `TooHard`.
"""
