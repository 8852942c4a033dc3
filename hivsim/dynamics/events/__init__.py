"""Events during a run, for any solver. Start with `queue.py`, which decides what happens when.

`triggers.py` turns conditions into comparisons, and finds on a solver's interpolant where one changes.
"""
