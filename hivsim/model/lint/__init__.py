"""What a model may say, but almost surely does not mean. Each file finds one sort, for `pipeline/warnings.py`."""
