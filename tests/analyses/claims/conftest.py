"""Small models with known answers, and a way to audit one claim on them."""

import pytest

import hivsim

MODELS = {
    "sir": {
        "states": {"S": 990, "I": 10, "R": 0},
        "infected": ["I"],
        "parameters": {"L": 20, "b": 0.4, "g": 0.1, "m": 0.02},
        "definitions": {"N": "S + I + R"},
        "equations": {"S": "L - b*S*I/N - m*S", "I": "b*S*I/N - (g + m)*I", "R": "g*I - m*R"},
    },
    "seir": {
        "states": {"S": 0.99, "E": 0, "I": 0.01},
        "infected": ["E", "I"],
        "parameters": {"L": 0.02, "b": 0.6, "k": 0.2, "g": 0.1, "m": 0.02},
        "equations": {"S": "L - b*S*I - m*S", "E": "b*S*I - (k + m)*E", "I": "k*E - (g + m)*I"},
    },
    # One conservation law, with its total also typed as a parameter.
    "sis": {
        "states": {"S": 990, "I": 10},
        "infected": ["I"],
        "parameters": {"b": 0.3, "g": 0.1, "N": 1000},
        "equations": {"S": "g*I - b*S*I/N", "I": "b*S*I/N - g*I"},
    },
    "closed": {
        "states": {"S": 0.99, "I": 0.01, "R": 0},
        "infected": ["I"],
        "parameters": {"b": 0.3, "g": 0.1},
        "equations": {"S": "-b*S*I", "I": "b*S*I - g*I", "R": "g*I"},
    },
    # R0 = 6/7, with an unstable endemic state at (25/3, 2/3) and a stable one at (40/7, 5/2).
    "backward": {
        "states": {"S": 9, "I": 1},
        "infected": ["I"],
        "parameters": {"b": 0.03, "m": 0.1, "c": 0.25},
        "equations": {"S": "1 - b*S*I - m*S", "I": "b*S*I - m*I - c*I/(1 + I)"},
    },
    "damped": {
        "states": {"S": 9, "I": 1},
        "infected": ["I"],
        "parameters": {"L": 1, "b": 0.03, "m": 0.1},
        "equations": {"S": "L - b*S*I*exp(-I) - m*S", "I": "b*S*I*exp(-I) - m*I"},
    },
    "strains": {
        "states": {"S": 0.9, "I": 0.05, "J": 0.05},
        "infected": ["I", "J"],
        "parameters": {"m": 0.1, "b": 0.5, "c": 0.3},
        "equations": {"S": "m - b*S*I - c*S*J - m*S", "I": "b*S*I - m*I", "J": "c*S*J - m*J"},
    },
    "immune": {
        "states": {"x": 10, "y": 1, "z": 1},
        "infected": ["y"],
        "parameters": {"L": 1, "d": 0.1, "b": 0.2, "a": 0.5, "p": 1, "c": 0.4, "m": 0.2},
        "equations": {"x": "L - d*x - b*x*y", "y": "b*x*y - a*y - p*y*z", "z": "c*y*z - m*z"},
    },
    "chain": {
        "states": {"x": 2, "y": 0},
        "parameters": {"a": 0.5, "c": 0.2},
        "equations": {"x": "-a*x", "y": "a*x - c*y"},
    },
    # Infection age: R0 = b*(1 - exp(-(g + m)*M))/(g + m) at S = 1.
    "age": {
        "age": {"variable": "a", "max": "M"},
        "states": {"S": 0.99, "i": {"density": True, "initial": "0.01*exp(-a)", "boundary": "b*S*I"}},
        "infected": ["i"],
        "parameters": {"b": 0.5, "g": 0.2, "m": 0.05, "M": 10},
        "definitions": {"I": "integral(i)"},
        "equations": {"S": "m - b*S*I - m*S", "i": "-(g + m)*i"},
    },
}


@pytest.fixture(scope="session")
def check():
    """The finding for one claim on a small model or a bundled one; keywords go into the scenario."""

    def finding(model, claim, **scenario):
        model = MODELS.get(model, model) if isinstance(model, str) else model
        document = {"model": model, "claims": [claim], **scenario}
        return hivsim.run(document, only="claims").claims.findings[0]

    return finding
