"""Messages about several runs."""

import pytest

from hivsim.analyses.sections import gathered, naming
from hivsim.errors import ComputationError


def test_a_failure_names_its_run():
    with pytest.raises(ComputationError) as caught, naming("b = 2"):
        raise ComputationError("x grows without bound", None, "Shorten the run.")
    assert (caught.value.cause, caught.value.remedy) == ("b = 2: x grows without bound", "Shorten the run.")


def test_notes_are_given_once_with_their_runs():
    notes = [["all", "two"], ["all", "two", "two"], ["all", "one"]]
    assert gathered("abc", notes) == ("all", "a and 1 more: two", "c: one")
    assert gathered("abc", notes, limit=1) == ("all", "2 more notes like these")
