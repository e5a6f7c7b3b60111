"""The quick bound on a model's states, against the count of the explorer."""

from hypothesis import given

import cslcheck
from cslcheck.network.crowds import fewest_states
from tests.oracle.models import explored, models


def bound_and_count(text):
    model = cslcheck.loads(text)
    return fewest_states(model._spaces.space().network), len(model.states())


@given(models())
def test_it_is_never_above_the_count(model):
    explored(model)
    bound, count = bound_and_count(repr(model))
    assert bound <= count


def test_it_is_exact_without_cooperation():
    """Four members have 15 ways to spread over three states."""
    assert bound_and_count("A = (a, 1).(b, 2).(c, 3).A; A[4]") == (15, 15)
