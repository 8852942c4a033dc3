"""Many runs of an ODE model on generated vector code. Start with `compiled.py`, which calls `kernel.py`.

`taylor.py`, `explicit.py` and `rosenbrock.py` each hold a `Method`; `table.py` is the memory shared with Python.
"""
