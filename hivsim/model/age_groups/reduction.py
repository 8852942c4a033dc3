"""The ODEs of age groups that stand in for a PDE model.

Within a group, a density is even and a rate is its mean; people age out at one over the group's width.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import sympy as sp

from hivsim.errors import InputError
from hivsim.language.arithmetic import substitute
from hivsim.language.expressions import T, read_expression
from hivsim.language.text import Text, where_of
from hivsim.model.age import degree, varies_with_age
from hivsim.model.age_groups.terms import GroupTerms
from hivsim.model.build import checked, parameter_scope
from hivsim.model.events import Event
from hivsim.model.model import Flow, Grouping, Model, Quantity, resolve
from hivsim.model.schema import MAX_STATES
from hivsim.model.values import constant_values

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
            equations[own] = equations[own].with_expression(gain + equations[own].expression - ageing)
            gain = ageing
    new_infections = None if model.new_infections is None else _new_infections(terms)
    flows = _flows(terms, equations) if model.flows else ()
    sums = {
        name: quantity.with_expression(sp.Add(*(terms.symbol(name, j) for j in terms.groups)))
        for name, quantity in {**model.states, **model.definitions}.items()
        if degree(model, quantity.symbol) == 1
    }
    outputs = {name: sums[name].with_expression(sp.Symbol(name)) for name in model.densities}
    outputs |= _one_valued(terms, model.outputs)
    parameters, definitions = _one_valued(terms, model.parameters), _one_valued(terms, model.definitions)
    reduced = replace(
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
    return checked(reduced)


def grouped_events(model: Model, events: Iterable[Event]) -> tuple[Event, ...]:
    """The events of the PDE that a model was reduced from, for that model."""
    assert model.grouping
    terms = GroupTerms(model.grouping.written, model.grouping.edges)

    def reduced(expression: sp.Expr) -> sp.Expr:
        made = {**terms.parameters, **terms.definitions}
        return substitute(expression, resolve({n: q for n, q in made.items() if n not in model.named}))

    def changes(name: str, expression: sp.Expr) -> list[tuple[str, sp.Expr]]:
        if name not in terms.model.densities:
            return [(name, reduced(terms.whole(expression)))]
        return [(own, reduced(terms.amount(expression, j))) for j, own in enumerate(terms.names(name))]

    return tuple(
        replace(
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
        cause = f"{count} groups make more than the limit of {MAX_STATES} states"
        raise InputError(cause, where, "Use fewer.")
    if len(edges) == 1:
        return tuple(last * sp.Rational(k, count) for k in range(count + 1))
    for text, edge in zip(texts, edges, strict=True):
        if varies_with_age(model, edge) or model.expand(edge).has(T):
            raise InputError("the edge of an age group cannot depend on t or on age", where_of(text))
    *ages, end = constant_values(model, [*edges, last])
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
            reduced[name] = quantity.with_expression(terms.whole(quantity.expression))
            continue
        for j, own in enumerate(terms.names(name)):
            reduced[own] = terms.in_group(quantity, j, in_group(quantity.expression, j))
    return reduced


def _one_valued(terms: GroupTerms, quantities: Mapping[str, Quantity]) -> dict[str, Quantity]:
    kept = (q for q in quantities.values() if not varies_with_age(terms.model, q.expression))
    return {q.name: q.with_expression(terms.whole(q.expression)) for q in kept}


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
            ends = (flow.source, flow.target)
            source, target = (terms.names(end)[j] if end and end in model.densities else end for end in ends)
            rate = terms.amount(flow.rate, j) if by_age else terms.whole(flow.rate)
            flows.append(Flow(source, target, rate, flow.name, flow.where))
    for names in map(terms.names, model.densities):
        for own, older, width in itertools.zip_longest(names, names[1:], terms.widths):
            flows.append(Flow(own, older, sp.Symbol(own) / width))
    rest = {name: equation.expression for name, equation in equations.items()}
    for flow in flows:
        for end, sign in ((flow.source, 1), (flow.target, -1)):
            rest |= {end: rest[end] + sign * flow.rate} if end else {}
    flows += [Flow(None, name, gain, None, equations[name].where) for name, gain in rest.items()]
    return tuple(flow for flow in flows if flow.rate != 0)
