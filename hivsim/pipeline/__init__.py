"""From a file to a folder of results: `load.py`, then `run.py`, then `write.py`.

`schema.py` puts a scenario's keys together from the registries of analyses and kinds.
"""
