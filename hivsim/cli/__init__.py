"""The commands, and the only place that prints. Start with `main.py`.

`computing`, `inspecting` and `sbml` declare the commands. A command imports its work when it runs, `options`,
`reproduce` and `terminal` included, so that `--help` is instant.
"""
