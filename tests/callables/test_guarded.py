import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cmc._callables.guarded import guarded


@given(st.lists(st.integers(-2, 9), max_size=40))
def test_exactly_the_points_that_raise_are_filled(numbers):
    buffer = np.empty((2, 40))

    def roots(x):
        if (x < 0).any():
            raise ValueError
        buffer[:, : x.shape[1]] = np.sqrt(x)
        return buffer[:, : x.shape[1]]

    found = guarded(roots, np.array([numbers], float), (ValueError,), np.array([-1, -2]))
    assert found.T.tolist() == [[k**0.5] * 2 if k >= 0 else [-1, -2] for k in numbers]


def test_any_other_error_is_raised():
    with pytest.raises(KeyError):
        guarded(lambda x: {}[0], np.ones((1, 9)), (ValueError,))
