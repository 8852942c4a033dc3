"""The `interventions` and `averted` keys."""

import contextlib

from pydantic import Field

from hivsim.analyses.analysis import Keys, Runs
from hivsim.dynamics.problem import variant
from hivsim.errors import InputError
from hivsim.language.fields import Expression, Name, Names, Section, Words
from hivsim.model.run_schema import EventSpec
from hivsim.model.scenario import Scenario
from hivsim.model.schema import ParameterEntry


class InterventionSpec(Section):
    """A named what-if, compared with the baseline."""

    description: Words | None = None
    parameters: dict[Name, ParameterEntry] = Field({}, description="Changes from the start.")
    initial: dict[Name, Expression] = {}
    events: list[EventSpec] = Field([], description="Changes from a date, after the baseline's own events.")


class InterventionKeys(Keys):
    interventions: dict[Words, InterventionSpec] = {}
    averted: Names = Field([], description="Cumulative outputs to report as baseline minus intervention.")

    def add_runs(self, scenario: Scenario, runs: Runs) -> None:
        if self.averted and not self.interventions:
            remedy = "Add one, or remove `averted`."
            raise InputError("`averted` needs `interventions`", self.averted[0].where, remedy)
        for change in self.interventions.values():
            with contextlib.suppress(InputError):  # the analysis refuses it, if it runs
                problem = variant(scenario, change.parameters, change.initial, change.events)
                runs.variants.append((problem, change.parameters))
                runs.open |= {key for event in change.events for key in event.set}
                runs.open |= change.parameters.keys() - set(problem.written.free)
                for key in change.parameters.keys() & set(problem.written.free):
                    runs.add_values(key, [float(problem.written.parameters[key].expression)])
