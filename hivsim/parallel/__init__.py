"""Worker pools, the cluster and bounded work. Start with `workers.py`; no other package starts a thread or process."""

COLLECT_AFTER = 100_000  # new objects; at Python's default the collector keeps rescanning SymPy's heap
