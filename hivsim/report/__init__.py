"""From results to files. It knows no analysis and no kind of equation.

Start with `parts`: an analysis describes its result as a `Part`, with the help of `style` and `formulas`.
`csv`, `images`, `latex` and `html` turn parts into contents, and `folder` writes those safely.
"""
