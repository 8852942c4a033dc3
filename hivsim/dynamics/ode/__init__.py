"""Ordinary differential equations. `kind.py` is the way in, and `system.py` holds a model with its events.

`simulate.py` makes one run with SciPy's integrators, and `ensemble/` makes many on generated code.
"""
