"""Bifurcation diagrams: every branch of equilibria across the range of a parameter. Start at `find.py`.

`family.py` scales the model, `curve.py` corrects a point onto a branch and `follow.py` steps along it. `detect.py`
finds its special points, `modes.py` their coefficients, and `explore.py` switches branches at them.
"""
