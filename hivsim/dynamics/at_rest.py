"""The equilibria and R0 of a problem of any kind, at the values before any event."""

from hivsim.dynamics.registry import kind_of
from hivsim.dynamics.steady.disease_free import field_without_guards
from hivsim.dynamics.steady.equilibrium import Equilibria
from hivsim.dynamics.steady.reproduction import Reproduction, no_r0
from hivsim.language.expressions import T
from hivsim.model.model import Model, Values
from hivsim.model.piecewise.guards import unguarded
from hivsim.model.scenario import Problem


def find_equilibria(problem: Problem, values: Values | None = None) -> Equilibria:
    """All non-negative ones, within the initial state's conserved totals."""
    model = problem.model.freeing(values or {})
    if model.depends_on_time:
        return Equilibria((), "none", (f"Equilibria do not apply: {_time_dependence(model)}",))
    return kind_of(model).equilibria(problem, values or {})


def reproduction_number(problem: Problem, values: Values | None = None) -> Reproduction:
    """R0 without its formula, or the reason why there is none."""
    model = problem.model.freeing(values or {})
    if model.depends_on_time:
        return no_r0(_time_dependence(model))
    if not model.infected:
        return no_r0("the model names no infected states. List them under `infected`.")
    return kind_of(model).reproduction(problem, values or {})


def analysed_model(problem: Problem) -> Model:
    """The model without its guards, as its field has it."""
    model = unguarded(problem.model)
    if model is problem.model or not kind_of(model).is_algebraic or model.depends_on_time:
        return model
    return field_without_guards(problem, {}).model


def _time_dependence(model: Model) -> str:
    """Why a model whose rates change with time has no field, with the remedy."""
    varying = [name for name, parameter in model.parameters.items() if parameter.expression.has(T)]
    if not varying:
        return "the rates change with time. Replace t in them to see the analysis for constant rates."
    verb = "changes" if len(varying) == 1 else "change"
    return f"{', '.join(varying[:5])} {verb} with time. Give a constant, as in --set {varying[0]}=1."
