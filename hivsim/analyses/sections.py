"""What several sections read in the same way."""

from hivsim.language.fields import ValuesSpec
from hivsim.language.text import where_of
from hivsim.model.measures import Measure, default_measures, read_measure
from hivsim.model.model import Model
from hivsim.model.scenario import Scenario


def measures_of(scenario: Scenario) -> tuple[Measure, ...]:
    """The scenario's measures, or else R0 (if it names infected states) with their peaks and final values."""
    model, texts = scenario.model, scenario.spec.measures
    if texts:
        return tuple(read_measure(model, text) for text in dict.fromkeys(texts))
    return default_measures(model, simulated_only=not model.infected or model.depends_on_time)


def values_of(model: Model, name: str, spec: ValuesSpec) -> tuple[float, ...]:
    """The values that a section gives a parameter or an initial value, within its range."""
    quantity, values = model.adjustable(name), spec.numbers()
    for value in (min(values), max(values)):
        quantity.check(value, spec.where or where_of(name))
    return values
