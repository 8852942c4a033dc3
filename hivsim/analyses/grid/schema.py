"""The `grid` key."""

from pydantic import Field

from hivsim.analyses.analysis import Keys, Runs
from hivsim.language.fields import Name, Values
from hivsim.model.scenario import Scenario


class GridKeys(Keys):
    grid: dict[Name, Values] = Field({}, description="Every combination of these values.")

    def add_runs(self, scenario: Scenario, runs: Runs) -> None:
        for name, values in self.grid.items():
            runs.add_values(name, values.numbers())
