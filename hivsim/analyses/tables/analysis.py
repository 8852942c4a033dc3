"""The `tables` section."""

import numpy as np

from hivsim.analyses.analysis import Analysis
from hivsim.analyses.measures.single import evaluate
from hivsim.analyses.tables.report import render
from hivsim.analyses.tables.result import MeasureTable
from hivsim.analyses.tables.schema import RowSpec, TableKeys
from hivsim.dynamics.problem import check_ranges
from hivsim.errors import HivsimError, InputError, suggest
from hivsim.model.measures import Measure, read_measure
from hivsim.parallel.workers import Workers
from hivsim.report.parts import Part


class Tables(Analysis[dict[str, MeasureTable]]):
    def prepare(self) -> None:
        self.specs, self.measures = TableKeys.of(self.scenario).tables, {}
        for name, spec in self.specs.items():
            for row in spec.rows:
                for key in row.set:
                    self.model.adjustable(key)
                for key in (key for key in row.printed if key not in spec.columns):
                    cause = f"the table has no column '{key}'"
                    raise InputError(cause, key.where, suggest(key, spec.columns))
            self.measures[name] = [read_measure(self.model, text) for text in spec.columns.values()]

    def compute(self, workers: Workers) -> dict[str, MeasureTable]:
        tables = {}
        for name, spec in self.specs.items():
            values, notes = zip(*(self._row(self.measures[name], row) for row in spec.rows), strict=True)
            tables[str(name)] = MeasureTable(tuple(map(str, spec.columns)), np.array(values), notes)
        return tables

    def _row(self, measures: list[Measure], row: RowSpec) -> tuple[tuple[float, ...], str]:
        """Its numbers and its note. A row that a source prints with impossible values is kept, as not computable."""
        values = {str(name): value for name, value in row.set.items()}
        try:
            check_ranges(self.model.with_values(values), self.problem.start)
            found = evaluate(self.problem, measures, values)
        except HivsimError as error:
            return (np.nan,) * len(measures), f"Not computable: {error.cause}."
        missing = [m.label for m, value in zip(measures, found.values, strict=True) if np.isnan(value)]
        if missing and not found.notes:
            return found.values, f"Undefined at these values: {', '.join(missing)}."
        return found.values, " ".join(dict.fromkeys(found.notes))

    def render(self, result: dict[str, MeasureTable]) -> Part:
        return render(self.scenario, result)
