"""Small models into which a guard or a kink is put."""

import pytest

import hivsim


@pytest.fixture(scope="session")
def sia():
    """A model in which A is a later stage. With b*S*I as `new`, R0 is 5 and the endemic state has I = 160."""

    def build(new, removal="g*I", states=None, definitions=None, **parameters):
        return {
            "states": {"S": 990, "I": 10, "A": 0, **(states or {})},
            "infected": ["I", "A"],
            "parameters": {"L": 20, "mu": 0.02, "b": 0.0005, "g": 0.1, "u": 0.2, "e": 0.5, **parameters},
            "definitions": definitions or {},
            "equations": {"S": f"L - ({new}) - mu*S", "I": f"{new} - ({removal})", "A": "0.05*I - 0.3*A"},
        }

    return build


@pytest.fixture(scope="session")
def by_age():
    """A model with age since infection, for a force of infection."""

    def build(force):
        return {
            "age": {"max": 40},
            "states": {
                "S": 990,
                "i": {"density": True, "initial": "10*exp(-a)", "boundary": "S*force"},
                "A": 0,
            },
            "infected": ["i", "A"],
            "parameters": {"b": 0.5, "u": 0.2},
            "definitions": {"I": "integral(i)", "force": force},
            "equations": {"S": "20 - S*force - 0.02*S", "i": "-0.1*i", "A": "0.01*I - 0.3*A"},
        }

    return build


@pytest.fixture(scope="session")
def analysed():
    """The results of a model's sections, with its equilibria and R0."""

    def run(model, **sections):
        only = ["equilibria", "r0", *(sections.keys() - {"measures", "age_groups"})]
        return hivsim.run(hivsim.load({"model": model, **sections}), only=only, workers=1)

    return run
