"""Exact proofs of a statement. Start at `prove.py`."""
