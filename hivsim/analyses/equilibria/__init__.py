"""The `equilibria` section: the numbers of `hivsim.dynamics.steady`, with the formulas that a paper would print.

Start with `analysis.py`. `closed_form.py` derives the formulas for a known equilibrium.
"""
