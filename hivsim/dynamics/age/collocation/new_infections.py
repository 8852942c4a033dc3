"""The new infections of a PDE model, by the same rules as for an ODE."""

from collections.abc import Iterator

import sympy as sp

from hivsim.language.functions import AgeIntegral, If, Mix
from hivsim.model.age import total, varies_with_age
from hivsim.model.model import Flow, Model, Quantity
from hivsim.model.new_infections import new_infections

MAX_SUMS = 3  # a product of more is judged whole

Terms = dict[str, sp.Expr]


def age_split(model: Model) -> tuple[Terms, Terms]:
    """New infections as written: the terms of each state's equation, and those of each density's boundary.

    Of the terms that the model states, those that vary with age act at each age, and the others at age 0.
    """
    if model.new_infections is None:
        return _OdeAnalogue(model).split()
    equations: Terms = {}
    boundaries: Terms = {}
    for name, rate in model.new_infections.items():
        for term in sp.Add.make_args(rate.expression):
            side = boundaries if name in model.densities and not varies_with_age(model, term) else equations
            side[name] = side.get(name, 0) + term
    return equations, boundaries


def _entrance(name: str) -> str:
    return f"{name} at age 0"


class _OdeAnalogue:
    """An ODE model with the same structure: each boundary is a state, and so is each integral of states."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.infected = set(map(sp.Symbol, model.infected))
        self.uninfected = set(model.state_symbols) - self.infected
        self.meanings: dict[sp.Symbol, sp.Expr] = {}
        self.roles: dict[str, str] = {}
        self.stand_ins: dict[sp.Expr, sp.Expr] = {}

    def split(self) -> tuple[Terms, Terms]:
        model = self.model
        assert model.age
        rates = {**model.equations, **{_entrance(n): b for n, b in model.age.boundaries.items()}}
        equations, parameters, definitions = (
            {name: Quantity(name, self.plain(q.expression)) for name, q in group.items()}
            for group in (rates, model.parameters, model.definitions)
        )
        flows = tuple(map(self.flow, model.flows))
        added = [name for name, role in self.roles.items() if role != "constant"]
        constants = [model.age.variable.name, model.age.other.name, *(self.roles.keys() - added)]
        infected = [*model.infected, *(_entrance(name) for name in model.densities if name in model.infected)]
        analogue = Model(
            model.name,
            {name: Quantity(name, sp.S.Zero) for name in (*equations, *added)},
            parameters | {name: Quantity(name, sp.S.One) for name in constants},
            definitions,
            equations | {name: Quantity(name, sp.S.Zero) for name in added},
            flows,
            infected=(*infected, *(name for name in added if self.roles[name] == "infected")),
        )
        found = {name: rate.xreplace(self.meanings) for name, rate in new_infections(analogue).items()}
        at_birth = {name: found[_entrance(name)] for name in model.densities if _entrance(name) in found}
        return {name: found[name] for name in model.states if name in found}, at_birth

    def flow(self, flow: Flow) -> Flow:
        target, rate = flow.target, flow.rate
        if target and target not in self.model.densities:
            rate = total(self.model, rate)
        elif target and not varies_with_age(self.model, rate):
            target = _entrance(target)
        return Flow(flow.source, target, self.plain(rate))

    def plain(self, e: sp.Expr) -> sp.Expr:
        if not isinstance(e, AgeIntegral | Mix):
            return e.func(*map(self.plain, e.args)) if e.has(AgeIntegral, Mix) else e
        place = 1 if isinstance(e, Mix) else 0
        terms = list(self.terms(self.model.expand(e.args[place])))
        parts = []
        for term in terms:
            sign = -1 if term.could_extract_minus_sign() else 1
            part = e.func(*e.args[:place], sign * term, *e.args[place + 1 :])
            parts.append(sign * self.stand_in(e if len(terms) == sign == 1 else part))
        return sp.Add(*parts)

    def terms(self, e: sp.Expr) -> Iterator[sp.Expr]:
        """An integrand multiplied out, as far as it mixes the infected with others."""
        mixed = bool(e.free_symbols & self.infected and e.free_symbols & self.uninfected)
        sums = [arg for arg in e.args if arg.is_Add and arg.free_symbols & self.uninfected]
        if mixed and e.is_Add:
            for arg in e.args:
                yield from self.terms(arg)
        elif mixed and e.is_Mul and 0 < len(sums) <= MAX_SUMS:
            for arg in sums[0].args:
                yield from self.terms(e / sums[0] * arg)
        elif mixed and isinstance(e, If) and 0 in e.args[1:]:
            order = 1 if e.args[2] == 0 else -1
            yield from (If(e.args[0], *(term, 0)[::order]) for term in self.terms(e.args[1] + e.args[2]))
        else:
            yield e

    def stand_in(self, integral: sp.Expr) -> sp.Expr:
        """A state for the infected in it, times a state for the others; or else a constant."""
        if integral not in self.stand_ins:
            held = self.model.expand(integral).free_symbols
            groups = {"infected": self.infected, "uninfected": self.uninfected}
            roles = [role for role, group in groups.items() if held & group] or ["constant"]
            symbols = [sp.Symbol(f"integral {len(self.stand_ins)} {role}") for role in roles]
            self.roles |= {symbol.name: role for symbol, role in zip(symbols, roles, strict=True)}
            self.meanings |= dict(zip(symbols, (integral, sp.S.One), strict=False))
            self.stand_ins[integral] = sp.Mul(*symbols)
        return self.stand_ins[integral]
