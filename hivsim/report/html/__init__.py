"""The report, as one page that works offline, and an index of several.

Start with `page`. `diagram` draws the model's flows, in the layout from `layers`.
"""
