"""From expressions to code that runs, with exact derivatives. Start with `graph.py`.

Its programs run as Python or NumPy (`evaluate.py`), as vector code (`llvm/`) or on cohorts (`tape.py`).
"""
