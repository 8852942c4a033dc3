"""The look that all figures share."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from hivsim.language.printing import name_to_latex
from hivsim.language.syntax import is_name
from hivsim.model.model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = (
    "-",
    (0, (5, 2)),
    (0, (1, 1.4)),
    (0, (6, 1.5, 1, 1.5)),
    (0, (10, 2)),
    (0, (4, 1.5, 1, 1.5, 1, 1.5)),
    (0, (2.5, 2.5)),
)
LEGEND_LIMIT = len(COLOURS)  # more curves than this are told apart by a colour bar
PANEL_RATIO = 25  # a curve this much lower than another would look flat beside it
PANEL_CURVES = 5
MAX_PANELS = 12
DESCRIPTION_CHARACTERS = 42  # what fits along the axis of a figure of one panel
TITLE_CHARACTERS_PER_INCH = 11
DIGITS_PER_INCH = 11.3  # of a tick label
TICK_DIGITS = 4  # the longest label that Matplotlib leaves room for


def line(k: int) -> dict[str, Any]:
    """The style of the k-th curve; curves differ in greyscale too."""
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": DASHES[(k + k // len(COLOURS)) % len(DASHES)]}


def plain(text: str, limit: int = 300) -> str:
    """A user's text as a label: shown as typed, and never read as mathematics."""
    shown = "".join(char if char.isprintable() else " " for char in text)
    shown = shown if len(shown) <= limit else shown[: limit - 1] + "…"
    # Matplotlib drops a legend entry that starts with an underscore.
    return ("\u200a" if shown.startswith("_") else "") + shown.replace("$", r"\$")


def symbol(name: str) -> str:
    """A name as papers print it, such as β with subscript 1; a measure such as peak(I) likewise."""
    kind, _, inner = name.removesuffix(")").partition("(")
    if name.endswith(")") and is_name(inner) and kind in ("equilibrium", "final", "peak", "peak_time"):
        return {"peak_time": f"time of peak {symbol(inner)}"}.get(kind, f"{kind} {symbol(inner)}")
    latex = name_to_latex(name) if is_name(name) else ""
    is_word = latex.startswith(r"\mathrm") or not latex.isascii()
    return f"${latex}$" if latex and not is_word else plain(name, 60)


def axis_label(model: Model, name: str, described: bool = False) -> str:
    """A name or measure with its unit; `t` is time. If `described`, a short description goes with it."""
    kind, _, inner = name.removesuffix(")").partition("(")
    groups = (model.outputs, model.states, model.definitions, model.parameters)
    quantity = next((group[inner or name] for group in groups if (inner or name) in group), None)
    is_time = name == "t" or kind in ("peak_time", "doubling_time")
    unit = model.time_unit if is_time else quantity.unit if quantity else ""
    about = quantity.description if described and quantity and not inner else ""
    label = "time $t$" if name == "t" else symbol(name)
    label += f", {plain(about)}" if 0 < len(about) <= DESCRIPTION_CHARACTERS - len(unit) else ""
    return label + (f" ({plain(unit, 40)})" if unit else "")


def setting(name: str, value: float) -> str:
    """A legend's entry for a parameter's value."""
    return f"{symbol(name)} = {value:.6g}"


def panels(figure: Figure, count: int, **options: Any) -> list[Axes]:
    """That many axes in a grid, with the figure sized to hold them."""
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    rows = math.ceil(count / columns)
    figure.set_size_inches((6.0, 4.0) if count == 1 else (3.9 * columns, 2.9 * rows + 0.3))
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for unused in axes[count:]:
        unused.remove()
    return axes[:count]


def worth_a_panel(model: Model) -> list[str]:
    """The states and outputs that a comparison of runs shows. In a large model, outputs and the infected go first."""
    names = [*model.states, *model.outputs]
    if len(names) <= MAX_PANELS:
        return names
    return ([*model.outputs, *model.infected] or names)[:MAX_PANELS]


def title(figure: Figure, text: str) -> None:
    """Titles a figure that has its final size."""
    width = int(figure.get_figwidth() * TITLE_CHARACTERS_PER_INCH)
    figure.suptitle(textwrap.fill(plain(text), width, break_long_words=False))


def legend_below(figure: Figure, axes: Axes) -> None:
    """One legend for all panels, where it can cover no curve."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=_columns(labels, figure.get_figwidth()))


def legend_above(axes: Axes) -> None:
    """The legend of one panel, where it can cover no curve."""
    handles, labels = axes.get_legend_handles_labels()
    options: dict[str, Any] = {
        "borderaxespad": 0.1,
        "columnspacing": 1.0,
        "handlelength": 2.2,
        "handletextpad": 0.4,
    }
    axes.legend(
        handles, labels, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=_columns(labels, 4.0), **options
    )


def _columns(labels: Sequence[str], inches: float) -> int:
    """As many as fit, with the rows filled evenly."""
    width = max((len(re.sub(r"\\[a-zA-Z]+|[${}_^]", "", label)) for label in labels), default=0) + 9
    rows = math.ceil(len(labels) / max(int(inches * 14 / width), 1))
    return math.ceil(len(labels) / rows) if labels else 1


def by_scale(names: Sequence[str], columns: np.ndarray) -> list[list[str]]:
    """Names in groups whose curves can share an axis; `columns` has one column for each name."""
    heights = np.nan_to_num(np.abs(columns)).max(axis=0)
    groups: list[list[int]] = []
    for k in np.argsort(-heights, kind="stable").tolist():
        if groups and (heights[k] == 0 or heights[k] * PANEL_RATIO >= heights[groups[-1][0]]):
            groups[-1].append(k)
        else:
            groups.append([k])
    shares = [np.array_split(sorted(group), math.ceil(len(group) / PANEL_CURVES)) for group in groups]
    return [
        [names[k] for k in part] for part in sorted((part for share in shares for part in share), key=min)
    ]


def family(figure: Figure, axes: Sequence[Axes], name: str, values: Sequence[float]) -> list[dict[str, Any]]:
    """The style of a curve for each value of a parameter: with a label if they are few, else with a colour bar."""
    if len(values) <= LEGEND_LIMIT:
        return [{**line(k), "label": setting(name, value)} for k, value in enumerate(values)]
    from matplotlib import cm, colors

    low, high = min(values), max(values)
    norm = colors.LogNorm(low, high) if is_logarithmic(np.sort(values)) else colors.Normalize(low, high)
    shades = cm.ScalarMappable(norm, "viridis")
    figure.colorbar(shades, ax=list(axes), label=symbol(name), aspect=35)
    return [{"color": colour, "linewidth": 1.0} for colour in shades.to_rgba(np.array(values))]


def settle_limits(axes: Axes) -> None:
    """Keeps a curve that is constant up to rounding from being magnified into noise."""
    low, high = axes.dataLim.intervaly
    if axes.get_yscale() == "linear" and 0 < high - low < 1e-7 * abs(high):
        axes.set_ylim(high - 0.05 * abs(high), high + 0.05 * abs(high))


def thin_ticks(axes: Axes) -> None:
    """Matplotlib spaces ticks for short labels, so longer ones would run together."""
    from matplotlib.ticker import AutoLocator

    locator = axes.xaxis.get_major_locator()
    if not isinstance(locator, AutoLocator):
        return
    finest = list(AutoLocator().tick_values(*sorted(axes.get_xlim())))
    longest = max(map(len, axes.xaxis.get_major_formatter().format_ticks(finest)), default=0)
    if longest > TICK_DIGITS:
        room = axes.bbox.width / axes.figure.dpi * DIGITS_PER_INCH / longest
        locator.set_params(nbins=int(np.clip(room, 2, len(finest))))


def is_logarithmic(values: np.ndarray) -> bool:
    """Whether rising values are spread more evenly on a logarithmic axis than on a linear one."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 20 * values[0]:
        return False
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return bool(logarithmic.max() / logarithmic.sum() < linear.max() / linear.sum())


def mark_threshold(axes: Axes, measure: str) -> None:
    """A line at R0 = 1, if that is in view."""
    low, high = axes.get_ylim()
    if measure == "R0" and low < 1 < high:
        axes.axhline(1, color="0.55", linewidth=0.8, zorder=0)
