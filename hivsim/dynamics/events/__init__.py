"""Events during a run, for any solver. Start with `queue.py`, which decides what happens when.

`triggers.py` turns conditions into comparisons, and `crossing.py` finds where in a step one changes.
"""
