"""The `tables` key."""

from pydantic import Field

from hivsim.analyses.analysis import Keys, Runs
from hivsim.language.fields import Expression, Name, Number, Section, Words
from hivsim.model.scenario import Scenario

MAX_ROWS = 200


class RowSpec(Section):
    """One row of a declared table."""

    label: Words | None = None
    set: dict[Name, Number] = Field({}, description="Parameters or initial values for this row.")
    printed: dict[Words, Words] = Field({}, description="What the source prints, by column.")


class TableSpec(Section):
    """Measures, with what a source prints for them beside."""

    title: Words | None = None
    columns: dict[Words, Expression] = Field(min_length=1, description="Headings and their measures.")
    rows: list[RowSpec] = Field(default_factory=lambda: [RowSpec()], min_length=1, max_length=MAX_ROWS)


class TableKeys(Keys):
    tables: dict[Words, TableSpec] = {}

    def add_runs(self, scenario: Scenario, runs: Runs) -> None:
        for table in self.tables.values():
            for name, value in (item for row in table.rows for item in row.set.items()):
                runs.add_values(name, [value])
