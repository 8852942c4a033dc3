"""Ages that run to infinity, against closed forms."""

import math

import pytest

import hivsim


def scenario(death="mu", initial="10*exp(-a)", **more):
    model = {
        "age": {"max": "inf"},
        "states": {"S": 1, "i": {"density": True, "initial": initial, "boundary": "S*integral(b*i)"}},
        "infected": ["i"],
        "parameters": {"mu": 0.5, "b": 2},
        "equations": {"S": "1 - S - S*integral(b*i)", "i": f"-({death})*i"},
    }
    return {"model": model, "time": {"end": 2}, **more}


@pytest.mark.parametrize(
    ("death", "settings", "r0"),
    [
        ("mu", {}, 4),
        ("mu", {"mu": 0.01}, 200),
        ("mu*a", {}, 2 * math.sqrt(math.pi)),
        ("if(a < 30, 0, mu)", {}, 64),
    ],
)
def test_r0_is_that_of_the_unbounded_ages(death, settings, r0):
    results = hivsim.run(hivsim.load(scenario(death), settings), only="r0")
    assert results.r0.value == pytest.approx(r0, rel=1e-8)
    assert "the ages and their integrals end at" in results.warnings[0]


def test_a_rate_or_density_that_is_infinite_at_birth_still_counts():
    def cut(**parts):
        return float(hivsim.load(scenario(**parts)).model.age.max.expression)

    # Survival is exp(-2*sqrt(a)), which falls to 1e-9 at 107.
    assert 107 < cut(death="1/sqrt(a)") < 150
    assert cut(initial="exp(-a/50)/sqrt(a)") > 600


def test_the_cut_leaves_room_for_those_who_are_there_at_the_start():
    outputs = {"old": "integral(i, 100, inf)"}
    run = hivsim.run(scenario(initial="exp(-a/50)", outputs=outputs), only="simulate").trajectory
    assert run["old"][0] == pytest.approx(50 * math.exp(-2), rel=1e-4)


@pytest.mark.parametrize(
    "change", [{"death": "0"}, {"death": "exp(-a)"}, {"initial": 1}, {"initial": "exp(a)/(1 + exp(a))"}]
)
def test_densities_that_do_not_die_out_are_refused(change):
    with pytest.raises(hivsim.InputError, match="die out with age"):
        hivsim.load(scenario(**change))
