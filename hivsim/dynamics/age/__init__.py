"""Age-structured models. Start at `kind.py`.

`lowering.py` and `coefficients.py` prepare a model for `characteristics/`, which runs it, and for
`collocation/`, which finds its equilibria, roots and R0.
"""
