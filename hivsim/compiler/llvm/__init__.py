"""LLVM vector code, written from Python. Start with the values in `lanes.py`; `code.py` adds loops and calls."""
