"""A folder for each analysis, with its keys (`schema.py`), its method and its report.

Start with `analysis.py`, the interface, and `registry.py`, which lists them all. `sweep/` is a short example.
`measures/` gives single numbers such as R0 or peak(I) to several of them. None asks which kind a model is.
"""
