"""Equilibria, their stability and R0, as numbers.

Start with `field.py`, the interface, and `symbolic_field.py`, which provides it for rates that are formulas.
`roots.py` chooses between exact algebra and the search (`search.py`, `faces.py`, `newton.py`, `log_newton.py`),
and `classify.py` makes `Equilibria` of the roots. `r0.py` joins `disease_free.py` and `next_generation.py`.
"""
