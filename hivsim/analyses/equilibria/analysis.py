"""Equilibria and their stability."""

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.equilibria.explain import explained
from hivsim.analyses.equilibria.report import render
from hivsim.dynamics.at_rest import find_equilibria
from hivsim.dynamics.steady.equilibrium import Equilibria
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part


class EquilibriumAnalysis(Analysis[Equilibria]):
    def compute(self, workers: Workers) -> Equilibria:
        return explained(self.problem, find_equilibria(self.problem))

    def render(self, result: Equilibria) -> Part:
        return render(self.scenario, result)
