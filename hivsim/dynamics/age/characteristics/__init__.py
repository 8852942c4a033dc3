"""Runs by the method of characteristics: the people in each age cell move on as a cohort.

Start at `simulate.py`, which chooses the grids. `run.py` is a run on one, and `time_stepping.py` its inner loop.
"""
