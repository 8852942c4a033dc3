"""The immutable symbolic model, its events, and the scenario that holds them.

Start at `model`. `build` makes one from the `schema`, and `values` gives its numbers.
`lint/` looks for likely mistakes in it, and `piecewise/` for its guards and switches.
"""
