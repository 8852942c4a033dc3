"""The commands, and the only place that prints. Start with `main.py`.

A command imports its work when it runs, so that `--help` is instant.
"""
