"""One page that links to several reports."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import quote

from hivsim.report.html.templates import fill, headline


class Entry(NamedTuple):
    """A run. `link` is its report's path from the index, with forward slashes; `summary` is as in summary.json."""

    title: str
    link: str
    paper: str | None
    summary: Mapping[str, Any]


def render_index(entries: Sequence[Entry]) -> str:
    """The index, with the entries grouped by paper in the order given."""
    papers: dict[str, list[dict[str, Any]]] = {}
    for entry in entries:
        row = {"title": entry.title, "link": quote(entry.link), "headline": headline(entry.summary)}
        papers.setdefault(entry.paper or "Other scenarios", []).append(row)
    return fill("index.html", title="Reproduced papers", papers=papers)
