import numpy as np
import pytest

from cmc.diagnostics.missed_mass import missed_mass


def judged(terms, masses, stderr):
    """Return the verdict on 1,000 terms of which the largest is 1."""
    return missed_mass(np.log(terms), np.log(masses), 0, np.log(stderr), 1000)


def test_only_terms_far_beyond_the_sample_count():
    assert judged([2.9, 2.9], [1, 1], 1e-9) is None
    found = judged([2.9, 500, 900], [1, 0.3, 0.1], 0.1)
    assert (found.point, found.stderrs) == (1, pytest.approx(4))


def test_mass_within_the_error_bar_is_not_missed():
    assert judged([500], [0.3], 0.31) is None


def test_a_point_of_a_sparse_round_counts_as_one_of_the_sample():
    assert judged([500], [1e6], 0.1).stderrs == pytest.approx(5)
