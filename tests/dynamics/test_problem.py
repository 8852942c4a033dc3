"""The checks of a problem's values."""

import pytest

import hivsim
from hivsim.errors import InputError


@pytest.mark.parametrize("more", [{}, {"interpolate": "step"}, {"outside": "zero"}])
def test_every_row_of_a_table_is_held_to_the_range(more):
    parameters = {"k": {"table": {1: 0.5, 5: 3}, "max": 2, **more}}
    model = {"states": {"x": 1}, "parameters": parameters, "equations": {"x": "-k*x"}}
    with pytest.raises(InputError, match="'k' is 3, above its max"):
        hivsim.load({"model": model})
