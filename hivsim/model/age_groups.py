"""The ODEs of age groups that stand in for a PDE model.

Within a group, a density is even and a rate is its mean; people age out at one over the group's width.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence

import sympy as sp

from hivsim.errors import InputError
from hivsim.language.arithmetic import substitute
from hivsim.language.expressions import T, read_expression
from hivsim.language.text import Text, where_of
from hivsim.model.age import degree, varies_with_age
from hivsim.model.build import checked, parameter_scope
from hivsim.model.events import Event
from hivsim.model.group_terms import GroupTerms, present_value
from hivsim.model.model import Flow, Grouping, Model, Quantity, resolve
from hivsim.model.schema import MAX_STATES

SAME_AGE = 1e-9  # relative: the last edge may be the maximum age, typed as a decimal


def reduce_to_groups(model: Model, edges: Sequence[Text]) -> Model:
    """The model for the groups between these edges; a single entry is a number of equal groups.

    A density `S` becomes the states `S_1`, `S_2`, ..., and `S` itself their sum.
    """
    if model.age is None:
        cause = "`age_groups` needs a model with densities"
        raise InputError(cause, where_of(edges[0]), "Remove it, or give the model `age`.")
    terms = GroupTerms(model, _read_edges(model, edges))
    states = _each_group(terms, model.states, terms.initial)
    equations = _each_group(terms, model.equations, terms.amount)
    for name, boundary in model.age.boundaries.items():
        gain = terms.whole(boundary.expression)
        for own, width in zip(terms.names(name), terms.widths, strict=True):
            ageing = sp.Symbol(own) / width
            equations[own] = dataclasses.replace(
                equations[own], expression=gain + equations[own].expression - ageing
            )
            gain = ageing
    new_infections = None if model.new_infections is None else _new_infections(terms)
    flows = _flows(terms, equations) if model.flows else ()
    counted = [
        q for q in (*model.states.values(), *model.definitions.values()) if degree(model, q.symbol) == 1
    ]
    sums = {
        q.name: dataclasses.replace(
            q, expression=sp.Add(*map(terms.symbol, [q.name] * terms.count, terms.groups))
        )
        for q in counted
    }
    outputs = {name: dataclasses.replace(sums[name], expression=sp.Symbol(name)) for name in model.densities}
    outputs |= _one_valued(terms, model.outputs.values())
    parameters, definitions = (
        _one_valued(terms, group.values()) for group in (model.parameters, model.definitions)
    )
    return checked(
        dataclasses.replace(
            model,
            states=states,
            parameters=parameters | terms.parameters,
            definitions=sums | definitions | terms.definitions,
            equations=equations,
            flows=flows,
            outputs=outputs,
            infected=tuple(own for name in model.infected for own in terms.names(name)),
            new_infections=new_infections,
            age=None,
            grouping=Grouping(model, terms.edges),
        )
    )


def grouped_events(model: Model, events: Iterable[Event]) -> tuple[Event, ...]:
    """The events of the PDE that a model was reduced from, for that model."""
    assert model.grouping
    terms = GroupTerms(model.grouping.written, model.grouping.edges)

    def reduced(expression: sp.Expr) -> sp.Expr:
        made = {**terms.parameters, **terms.definitions}
        return substitute(
            expression,
            resolve({n: q for n, q in made.items() if n not in {*model.parameters, *model.definitions}}),
        )

    def changes(name: str, expression: sp.Expr) -> list[tuple[str, sp.Expr]]:
        if name not in terms.model.densities:
            return [(name, reduced(terms.whole(expression)))]
        return [(own, reduced(terms.amount(expression, j))) for j, own in enumerate(terms.names(name))]

    return tuple(
        dataclasses.replace(
            event.with_timing(lambda expression: reduced(terms.whole(expression))),
            changes=tuple(new for old in event.changes for new in changes(*old)),
        )
        for event in events
    )


def _read_edges(model: Model, texts: Sequence[Text]) -> tuple[sp.Expr, ...]:
    assert model.age
    last, where = model.age.max.expression, where_of(texts[0])
    edges = [read_expression(text, parameter_scope(model)) for text in texts]
    count = edges[0] if len(edges) == 1 else sp.Integer(len(edges) - 1)
    if not (count.is_Integer and count > 0):
        remedy = "Give the edges from 0 to the maximum age, or a whole number of equal groups."
        raise InputError("one age group needs two edges", where, remedy)
    if count * len(model.densities) + len(model.states) - len(model.densities) > MAX_STATES:
        raise InputError(
            f"{count} groups make more than the limit of {MAX_STATES} states", where, "Use fewer."
        )
    if len(edges) == 1:
        return tuple(last * sp.Rational(k, count) for k in range(count + 1))
    for text, edge in zip(texts, edges, strict=True):
        if varies_with_age(model, edge) or model.expand(edge).has(T):
            raise InputError("the edge of an age group cannot depend on t or on age", where_of(text))
    ages, end = [present_value(model, edge) for edge in edges], present_value(model, last)
    for text, (before, age) in zip(texts[1:], itertools.pairwise(ages), strict=True):
        if not before < age:
            cause = f"the edges of the age groups must rise, but {age:g} follows {before:g}"
            raise InputError(cause, where_of(text), "Sort them, and give each once.")
    if ages[0] != 0:
        raise InputError(f"the first age group starts at {ages[0]:g}", where, "Put 0 first.")
    if abs(ages[-1] - end) > SAME_AGE * end:
        cause = f"the last age group ends at {ages[-1]:g}, but the maximum age is {end:g}"
        raise InputError(cause, where_of(texts[-1]), "End the list with the maximum age.")
    return (sp.S.Zero, *edges[1:-1], last)


def _each_group(
    terms: GroupTerms, quantities: Mapping[str, Quantity], in_group: Callable[[sp.Expr, int], sp.Expr]
) -> dict[str, Quantity]:
    """Quantities by state: one for each group of a density, and one for a plain state."""
    reduced = {}
    for name, quantity in quantities.items():
        if name not in terms.model.densities:
            reduced[name] = dataclasses.replace(quantity, expression=terms.whole(quantity.expression))
            continue
        for j, own in enumerate(terms.names(name)):
            reduced[own] = terms.in_group(quantity, j, in_group(quantity.expression, j))
    return reduced


def _one_valued(terms: GroupTerms, quantities: Iterable[Quantity]) -> dict[str, Quantity]:
    return {
        q.name: dataclasses.replace(q, expression=terms.whole(q.expression))
        for q in quantities
        if not varies_with_age(terms.model, q.expression)
    }


def _new_infections(terms: GroupTerms) -> dict[str, Quantity]:
    """A term that varies with age acts in every group; any other enters the first."""
    reduced: dict[str, Quantity] = {}
    for name, rate in (terms.model.new_infections or {}).items():
        parts = sp.Add.make_args(rate.expression)
        by_age = sp.Add(*(part for part in parts if varies_with_age(terms.model, part)))
        for j, own in enumerate(terms.names(name)):
            gain = terms.amount(by_age, j) + (0 if j else terms.whole(rate.expression - by_age))
            reduced |= {own: Quantity(own, gain, rate.where)} if gain != 0 else {}
    return reduced


def _flows(terms: GroupTerms, equations: Mapping[str, Quantity]) -> tuple[Flow, ...]:
    """The model's flows in each group, ageing, and what is left of each equation as a gain from outside."""
    model, flows = terms.model, []
    for flow in model.flows:
        by_age = varies_with_age(model, flow.rate)
        for j in terms.groups if by_age else [0]:
            source, target = (
                end and terms.names(end)[j * (end in model.densities)] for end in (flow.source, flow.target)
            )
            rate = terms.amount(flow.rate, j) if by_age else terms.whole(flow.rate)
            flows.append(Flow(source, target, rate, flow.name, flow.where))
    for names in map(terms.names, model.densities):
        flows += [
            Flow(own, older, sp.Symbol(own) / width)
            for own, older, width in zip(names, [*names[1:], None], terms.widths, strict=True)
        ]
    rest = {name: equation.expression for name, equation in equations.items()}
    for flow in flows:
        for end, sign in ((flow.source, 1), (flow.target, -1)):
            rest |= {end: rest[end] + sign * flow.rate} if end else {}
    flows += [Flow(None, name, gain, None, equations[name].where) for name, gain in rest.items()]
    return tuple(flow for flow in flows if flow.rate != 0)
