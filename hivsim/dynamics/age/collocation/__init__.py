"""Equilibria, characteristic roots and R0, with each density a piecewise polynomial in age.

Start at `equations.py`, the model on one mesh. `equilibria.py` and `r0.py` refine the mesh until they converge.
"""
