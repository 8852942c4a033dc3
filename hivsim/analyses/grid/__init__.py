"""The `grid` section: measures at every combination of some parameters' values. Start with `analysis`."""
