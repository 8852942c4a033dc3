"""The trajectory."""

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.simulate.report import MAX_SHOWN, render
from hivsim.dynamics.simulate import simulate
from hivsim.dynamics.trajectory import Trajectory
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part


class Simulation(Analysis[Trajectory]):
    def compute(self, workers: Workers) -> Trajectory:
        """With the peaks of all quantities of a small model, and of a large one the most telling."""
        names = dict.fromkeys([*self.model.outputs, *self.model.infected, *self.model.states])
        return simulate(self.problem, peaks=list(names)[:MAX_SHOWN])

    def render(self, result: Trajectory) -> Part:
        return render(self.scenario, result)
