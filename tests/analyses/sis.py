"""An SIS model with its closed forms, and a look at what its analyses draw."""

import math

import yaml
from matplotlib.figure import Figure

import hivsim

SIS = """\
model:
  states: {S: 0.99, I: 0.01}
  infected: [I]
  parameters: {b: 0.3, g: 0.1, half: b/2}
  flows:
    - {name: infection, from: S, to: I, rate: 2*half*S*I}
    - {name: recovery, from: I, to: S, rate: g*I}
  outputs: {recovered: cumulative(recovery)}
time: {end: 40, points: 5}
"""


def infected(t, b=0.3, g=0.1, start=0.01):
    level = 1 - g / b
    return level / (1 + (level / start - 1) * math.exp(-(b - g) * t))


def recovered(t, b=0.3, g=0.1):
    return g / b * math.log(1 + 0.01 / (1 - g / b) * (math.exp((b - g) * t) - 1))


def run_sis(only, **sections):
    return hivsim.run(yaml.safe_load(SIS) | sections, only=only, workers=1)


def drawn(plot):
    """The figure of a `Plot`, without its pixels."""
    figure = Figure()
    plot.draw(figure)
    return figure


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]
