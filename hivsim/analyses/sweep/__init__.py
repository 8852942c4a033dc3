"""The `sweep` section: runs and measures as one parameter at a time varies. Start with `analysis`."""
