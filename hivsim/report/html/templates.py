"""What the pages share: their templates, and the headline of a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from hivsim import __version__
from hivsim.report.parts import brief

_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def fill(template: str, **values: Any) -> str:
    """A page from one of this folder's templates. Every value is escaped unless it is `Markup`."""
    return _ENVIRONMENT.get_template(template).render(version=__version__, **values)


def headline(summary: Mapping[str, Any]) -> dict[str, Any]:
    """R0, where it is a number, and how many claims got each verdict; `errors` of the refuted ones are distinct."""
    verdicts = {verdict: n for verdict, n in (summary.get("verdicts") or {}).items() if n}
    errors = summary.get("distinct_errors", verdicts.get("refuted", 0))
    return {"r0": brief(summary.get("R0")), "verdicts": verdicts, "errors": errors}
