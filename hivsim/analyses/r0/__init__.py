"""The `r0` section: the number from `hivsim.dynamics.steady`, with its formula.

Start with `analysis.py`, which checks what `formula.py` derives against the number.
"""
