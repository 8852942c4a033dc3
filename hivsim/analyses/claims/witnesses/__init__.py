"""Searches for a counterexample: on a chart (`chart_search.py`), by the numeric analyses, or by long runs."""
