"""The `tables` section."""

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.tables.report import render
from hivsim.analyses.tables.result import MeasureTable, tabulate
from hivsim.analyses.tables.schema import TableKeys
from hivsim.errors import InputError, suggest
from hivsim.model.measures import read_measure
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part


class Tables(Analysis[dict[str, MeasureTable]]):
    def prepare(self) -> None:
        self.specs, self.columns = TableKeys.of(self.scenario).tables, {}
        for name, spec in self.specs.items():
            for row in spec.rows:
                for key in row.set:
                    self.model.adjustable(key)
                for key in (key for key in row.printed if key not in spec.columns):
                    raise InputError(
                        f"the table has no column '{key}'", key.where, suggest(key, spec.columns)
                    )
            self.columns[name] = {
                str(heading): read_measure(self.model, text) for heading, text in spec.columns.items()
            }

    def compute(self, workers: Workers) -> dict[str, MeasureTable]:
        return {
            str(name): tabulate(
                self.problem,
                self.columns[name],
                [{str(k): v for k, v in row.set.items()} for row in spec.rows],
            )
            for name, spec in self.specs.items()
        }

    def render(self, result: dict[str, MeasureTable]) -> Part:
        return render(self.scenario, result)
