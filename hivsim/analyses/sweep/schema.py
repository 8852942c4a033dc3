"""The `sweep` key."""

from hivsim.analyses.analysis import Keys, Runs
from hivsim.errors import InputError
from hivsim.language.fields import Name, Values, ValuesSpec
from hivsim.language.text import where_of
from hivsim.model.scenario import Scenario
from hivsim.model.values import current_value


class SweepKeys(Keys):
    sweep: dict[Name, Values] = {}

    def add_runs(self, scenario: Scenario, runs: Runs) -> None:
        for name, values in self.sweep.items():
            runs.add_values(name, values.numbers())


def values_around(scenario: Scenario, name: str, points: int) -> ValuesSpec:
    """The values under `sweep`, or else from half to twice the present value, within its range."""
    if name in (sweeps := SweepKeys.of(scenario).sweep):
        return sweeps[name]  # type: ignore[index]
    quantity = scenario.model.adjustable(name)
    value = current_value(scenario.model, name, scenario.problem.start)
    if value == 0:
        cause = f"'{name}' is 0, so half to twice it is no range"
        raise InputError(cause, where_of(name), "Give the values to use.")
    factors = [2 ** (2 * k / (points - 1) - 1) for k in range(points)]
    rounded = [float(f"{value * f:.15g}" if f in (0.5, 1, 2) else f"{value * f:.4g}") for f in factors]
    return ValuesSpec(values=list(dict.fromkeys(min(max(x, quantity.min), quantity.max) for x in rounded)))
