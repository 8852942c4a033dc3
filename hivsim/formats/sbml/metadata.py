"""What an SBML file says about a model beyond its mathematics: the unit of time, and hivsim's own marks."""

import math
from typing import Any

from hivsim.formats.sbml.source import libsbml

MARKS_NAMESPACE = "urn:hivsim:marks:1"
"""An annotation in it keeps what SBML has no word for: infected states, ranges, running totals."""

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
    "months": 2_629_800,
    "years": 31_557_600,
}
_CALENDAR_SLACK = 0.02  # files count a month as 30 days or a twelfth of a year, and a year as 360 to 366 days


def marks_of(element: Any) -> dict[str, str]:
    """The attributes of hivsim's annotation on an element."""
    annotation = element.getAnnotation()
    for k in range(annotation.getNumChildren() if annotation is not None else 0):
        child = annotation.getChild(k)
        if child.getURI() == MARKS_NAMESPACE:
            return {child.getAttrName(j): child.getAttrValue(j) for j in range(child.getAttributesLength())}
    return {}


def time_unit_of(model: Any) -> str:
    """The model's unit of time as a word, where the file states a common one."""
    name = model.getTimeUnits() if model.getLevel() > 2 else "time"
    definition = model.getUnitDefinition(name)
    if definition is None or definition.getNumUnits() != 1:
        return "seconds" if name == "second" else ""
    unit = definition.getUnit(0)
    if not unit.isSecond() or unit.getExponentAsDouble() != 1 or abs(unit.getScale()) > 30:
        return ""
    length = unit.getMultiplier() * 10.0 ** unit.getScale()
    return next((word for word, s in SECONDS.items() if math.isclose(length, s, rel_tol=_CALENDAR_SLACK)), "")


def publication_of(model: Any) -> str:
    """The address of the paper that describes the model."""
    addresses = (
        term.getResourceURI(k)
        for term in map(model.getCVTerm, range(model.getNumCVTerms()))
        if term.getModelQualifierType() == libsbml.BQM_IS_DESCRIBED_BY
        or term.getBiologicalQualifierType() == libsbml.BQB_IS_DESCRIBED_BY
        for k in range(term.getNumResources())
    )
    return next((address for address in addresses if "pubmed" in address or "doi" in address), "")
