"""The `sensitivity` section: local indices, PRCC, Sobol indices and bands of uncertainty.

Start with `analysis`, then `study`, which makes the runs. Each method has a file of its own.
"""
