"""The kinds of equation, and what they share. Start with `kind.py`, the questions that each kind answers.

`ode/` and `age/` are the kinds, and `registry.py` lists them. `steady/` finds equilibria, their stability and R0
for any of them, and `events/` decides what happens when. Analyses come in by `simulate.py` and `at_rest.py`.
"""
