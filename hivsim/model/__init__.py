"""The immutable symbolic model, its events, and the scenario that holds them.

Start at `model`. `build` makes one from the `schema`, and `values` gives its numbers.
`pulses`, `settled_conditions`, `slips`, `table_checks` and `unused` look for likely mistakes in it.
"""
