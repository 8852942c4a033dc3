"""The `figures` section: time series, phase planes, and measures against a parameter. Start with `analysis`."""
