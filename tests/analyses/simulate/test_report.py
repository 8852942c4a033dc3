"""The figure of a trajectory."""

import hivsim
from tests.analyses.sis import drawn


def figure_of(scenario_of, states, infected=()):
    scenario = scenario_of({name: f"-{name}" for name in states}, states, infected=infected, time={"end": 1})
    return drawn(hivsim.run(scenario, only="simulate").parts[0].plots[0])


def test_states_that_need_several_panels_are_parted_by_infection_and_then_by_size(scenario_of):
    figure = figure_of(scenario_of, {"S": 1000, "R": 1, "I": 900, "A": 800}, ["I", "A"])
    assert [axes.get_ylabel() for axes in figure.axes] == ["$S$", "$R$", "$I$, $A$"]


def test_panels_that_are_left_out_are_counted(scenario_of):
    figure = figure_of(scenario_of, {f"x{k}": 100.0**k for k in range(13)})
    assert len(figure.axes) == 12
    assert figure.get_suptitle().startswith("The first 12 of 13 panels")
