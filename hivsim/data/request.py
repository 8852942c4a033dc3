"""What is asked of a table, and the cells that answer it."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hivsim.data.cells import folded, is_missing, with_interval
from hivsim.data.schema import ColumnSpec, FileSpec
from hivsim.data.sheet import Row
from hivsim.data.table import Levels, Table, matching
from hivsim.errors import InputError
from hivsim.language.periods import Period

# The names of an estimate and of its interval's ends, in the order of `with_interval`.
ESTIMATE = 0
_BOUNDS = (
    ("estimate", "value", "central"),
    ("lower", "low", "lower bound", "lower estimate", "low estimate"),
    ("upper", "high", "upper bound", "upper estimate", "high estimate"),
)


@dataclass(frozen=True)
class Request:
    """What to look for: the arguments of `read_series`."""

    spec: ColumnSpec
    axis: tuple[str, ...]
    usual_axes: Sequence[str]
    usual: FileSpec
    name: str
    over_age: bool
    counts: bool
    replicates: bool | None
    censored: str | None


class Pair(NamedTuple):
    """A time or age and its value, as text. `group` has the labels that tell apart the terms of a sum."""

    row: Row
    position: str
    value: str
    group: tuple[str, ...] = ()


class Term(NamedTuple):
    """A value with its period and cell. `side` is not 0 if it is a limit."""

    period: Period
    pair: Pair
    value: float
    side: int


@dataclass(frozen=True, eq=False)
class Selection:
    """The pairs of a series. They come from `columns`, and are to be added up over what `summed` names."""

    table: Table
    pairs: list[Pair]
    label: str
    columns: tuple[int, ...]
    summed: tuple[str, ...] = ()
    heading: str = ""


def bound_named(name: str) -> int | None:
    """0 if a name means the estimate, 1 the lower end of its interval and 2 the upper."""
    return next((k for k, names in enumerate(_BOUNDS) if folded(name) in names), None)


def headed(name: str, columns: Iterable[int], levels: Levels) -> list[int]:
    """The columns that have a name as one of their headings, or as all of them."""
    options = [(k, text) for k in columns for text in (*levels[k], " ".join(levels[k]), ", ".join(levels[k]))]
    hits = matching(name, [text for _, text in options])
    if not hits and (bound := bound_named(name)) is not None:
        hits = [j for j, (_, text) in enumerate(options) if bound_named(text) == bound]
    return list(dict.fromkeys(options[j][0] for j in hits))


def with_bound(selection: Selection, bound: int) -> Selection:
    """One end of the interval in each cell, as 15.0 in 17.1 [15.0 - 19.0]."""
    pairs = []
    for pair in selection.pairs:
        parts = with_interval(pair.value)
        if not parts and not is_missing(pair.value):
            cause = f"the value for {pair.position}, '{pair.value[:40]}', has no {_BOUNDS[bound][0]} bound"
            raise InputError(cause, selection.table.at(pair.row), "Write it as 17.1 [15.0 - 19.0].")
        pairs.append(pair._replace(value=parts[bound] if parts else ""))
    return dataclasses.replace(selection, pairs=pairs, label=f"{selection.label}, {_BOUNDS[bound][0]}")
