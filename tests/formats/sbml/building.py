"""Small SBML files, written from infix formulas."""

import numpy as np
import pytest

import hivsim
from hivsim.dynamics.simulate import simulate

libsbml = pytest.importorskip("libsbml")


def math(formula):
    if formula.startswith("<"):
        return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
    return " ".join(text.partition("?>")[2].split())


def tag(element, body="", **attributes):
    written = (
        f' {k}="{str(v).lower() if isinstance(v, bool) else v}"'
        for k, v in attributes.items()
        if v is not None
    )
    return f"<{element}{''.join(written)}>{body}</{element}>"


def listed(name, items):
    return tag(f"listOf{name}", "\n" + "\n".join(items) + "\n") if items else ""


def function(key, formula):
    return "FunctionDefinitions", tag("functionDefinition", math(formula), id=key)


def compartment(key="c", size=1, constant=True, **more):
    return "Compartments", tag("compartment", id=key, size=size, constant=constant, **more)


def species(
    key, concentration=None, amount=None, inside="c", substance=False, boundary=False, constant=False, **more
):
    return "Species", tag(
        "species",
        id=key,
        compartment=inside,
        initialConcentration=concentration,
        initialAmount=amount,
        hasOnlySubstanceUnits=substance,
        boundaryCondition=boundary,
        constant=constant,
        **more,
    )


def parameter(key, value=None, constant=False):
    return "Parameters", tag("parameter", id=key, value=value, constant=constant)


def initially(key, formula):
    return "InitialAssignments", tag("initialAssignment", math(formula), symbol=key)


def rule(key, formula):
    return "Rules", tag("assignmentRule", math(formula), variable=key)


def rate(key, formula):
    return "Rules", tag("rateRule", math(formula), variable=key)


def reaction(key, used, made, law, local=None, **more):
    """`used` and `made` give each species' stoichiometry: a number, or the id of a variable one."""

    def references(counts):
        return [
            tag(
                "speciesReference",
                species=name,
                constant=False,
                **{"id" if isinstance(n, str) else "stoichiometry": n},
            )
            for name, n in counts.items()
        ]

    values = [tag("localParameter", id=name, value=value) for name, value in (local or {}).items()]
    kinetics = tag("kineticLaw", math(law) + listed("LocalParameters", values)) if law else ""
    body = listed("Reactants", references(used)) + listed("Products", references(made)) + kinetics
    return "Reactions", tag("reaction", body, id=key, reversible=False, **more)


def event(trigger, values, delay=None, priority=None, before=True, from_trigger=True, persistent=True):
    body = tag("trigger", math(trigger), initialValue=before, persistent=persistent)
    body += tag("priority", math(priority)) if priority else ""
    body += tag("delay", math(delay)) if delay else ""
    body += listed(
        "EventAssignments", [tag("eventAssignment", math(v), variable=k) for k, v in values.items()]
    )
    return "Events", tag("event", body, useValuesFromTriggerTime=from_trigger)


def document(*parts, version=2, root="", **attributes):
    order = "FunctionDefinitions Compartments Species Parameters InitialAssignments Rules Constraints Reactions Events"
    lists = (listed(name, [text for kind, text in parts if kind == name]) for name in order.split())
    model = tag("model", "\n" + "\n".join(filter(None, lists)) + "\n", id="example", **attributes)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<sbml xmlns="http://www.sbml.org/sbml/level3/version{version}/core" level="3" version="{version}" {root}>\n'
        f"{model}\n</sbml>\n"
    )


def saved(folder, *parts, **options):
    path = folder / "model.xml"
    path.write_text(document(*parts, **options), encoding="utf-8")
    return path


def run(path, end=4, points=9, **scenario):
    return simulate(
        hivsim.load({"model": str(path), "time": {"end": end, "points": points}, **scenario}).problem
    )


def assert_close(found, wanted):
    np.testing.assert_allclose(found, wanted, rtol=1e-7, atol=1e-10)


SIR = (
    compartment(size=2),
    species("S", 990),
    species("I", 10),
    species("R", 0),
    parameter("beta", 0.3, constant=True),
    parameter("gamma", 0.1, constant=True),
    reaction("infection", {"S": 1, "I": 1}, {"I": 2}, "c*beta*S*I/(S + I + R)"),
    reaction("recovery", {"I": 1}, {"R": 1}, "c*gamma*I"),
)
