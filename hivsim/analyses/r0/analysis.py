"""The basic reproduction number."""

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.r0.find import reproduction
from hivsim.analyses.r0.report import render
from hivsim.dynamics.steady.reproduction import Reproduction
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part


class R0Analysis(Analysis[Reproduction]):
    def compute(self, workers: Workers) -> Reproduction:
        return reproduction(self.problem)

    def render(self, result: Reproduction) -> Part:
        return render(self.scenario, result)
