"""Initial assignments to parameters, which SBML evaluates once while hivsim's parameters follow their formulas."""

from __future__ import annotations

import dataclasses

from hivsim.formats.sbml.events import Change
from hivsim.formats.sbml.formula import Formula
from hivsim.formats.sbml.system import System


def freeze_starts(system: System) -> None:
    """Where a parameter starts from something that moves, such as S, it uses a new parameter S_0 instead."""
    pending = [variable for variable in system.variables.values() if not variable.is_state]
    frozen = {"t": "0"}

    def at_start(name: str) -> str:
        if name not in frozen and system.moves([name]):
            variable = system.variables[name]
            first = system.helper(f"{name}_0", variable.where, f"initial value of {name}")
            first.start, frozen[name] = variable.at_first, first.name
            if variable.is_state:
                variable.start = Formula(first.name)
            pending.append(first)
        return frozen.get(name, name)

    while pending:
        parameter = pending.pop()
        parameter.start = parameter.start and parameter.start.renamed(at_start)


def holding_starts(system: System, changes: list[Change]) -> list[Change]:
    """The changes, each also setting to itself any parameter that would otherwise follow it."""
    sources = {
        name: system.reach(variable.start.names)
        for name, variable in system.variables.items()
        if variable.start and not variable.is_state and system.varies(variable.start.names)
    }
    held = []
    for change in changes:
        kept = {
            n: Formula(n)
            for n, used in sources.items()
            if n not in change.values and used & change.values.keys()
        }
        held.append(dataclasses.replace(change, values=change.values | kept))
    return held
