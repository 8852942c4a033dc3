"""CSV and xlsx files to series over time or age. Start at `series.read_series`.

A file becomes a `sheet` of cells, then a `table` with a header. `layout` and `wide` select the cells of a series,
`axis` reads their times, `numbers` their values, and `sums` adds up groups. `timescale` converts to a model's time.
"""
