"""What the pages share: their templates, and the headline of a run."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from hivsim import __version__
from hivsim.report.parts import brief


@dataclass(frozen=True)
class Headline:
    """R0, where it is a number, and how many claims got each verdict; `errors` of the refuted ones are distinct."""

    r0: str
    verdicts: Mapping[str, int]
    errors: int


def headline(summary: Mapping[str, Any]) -> Headline:
    """From a run's summary."""
    counts = summary.get("verdicts") or {}
    verdicts = {verdict: n for verdict, n in counts.items() if n}
    return Headline(
        brief(summary.get("R0")), verdicts, summary.get("distinct_errors", counts.get("refuted", 0))
    )


def fill(template: str, **values: Any) -> str:
    """A page from one of this folder's templates. Every value is escaped unless it is `Markup`."""
    return _environment().get_template(template).render(version=__version__, **values)


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
