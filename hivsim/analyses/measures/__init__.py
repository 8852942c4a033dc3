"""The values of measures such as `R0` and `peak(I)`, for every analysis that reports them.

Start with `single.py`, for one point, and `many.py`. For R0 and equilibria at many points, `bulk_readings.py`
checks the readers in `thresholds.py` and `equilibria.py`, which follow known roots with `branches.py`.
"""
