"""The densities and the draws of the mixtures, against SciPy's."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support.fit import ALPHA

import cmc
from cmc._adaptation.defensive import defensive
from cmc._adaptation.incremental_mixture import with_gaps_covered
from cmc._adaptation.normal_mixture import NormalMixture, log_normal
from cmc._adaptation.preconditioner import Preconditioner
from cmc._adaptation.proposal import MixtureProposal
from cmc._adaptation.sinh_transform import sinh_forward, sinh_inverse
from cmc._adaptation.student_mixture import StudentMixture

WEIGHTS, MEANS = np.array([0.7, 0.3]), np.array([[0, 1.0], [1, -1]])
FACTORS = np.array([[[1, 0], [0.5, 0.7]], [[0.4, 0], [0, 2.0]]])
COVARIANCES = FACTORS @ FACTORS.swapaxes(1, 2)
NORMALS = NormalMixture.of(WEIGHTS, MEANS, COVARIANCES)
STUDENTS = StudentMixture.of(WEIGHTS, MEANS, FACTORS)
POINTS = np.random.default_rng(1).normal(0, 3, (2, 500))


def normal_pdf(points, scale=1):
    laws = map(stats.multivariate_normal, MEANS, scale**2 * COVARIANCES)
    return WEIGHTS @ [law.pdf(points.T) for law in laws]


def student_pdf(points, dof, scale=1):
    laws = map(stats.multivariate_t, MEANS, scale**2 * COVARIANCES, [dof] * 2)
    return WEIGHTS @ [law.pdf(points.T) for law in laws]


def test_a_normal_mixture_has_scipys_density():
    assert np.allclose(NORMALS.log_density(POINTS), np.log(normal_pdf(POINTS)), rtol=1e-12)


@pytest.mark.parametrize("dof", [1.0, 8.0])
def test_a_student_mixture_has_scipys_density(dof):
    found = replace(STUDENTS, dof=dof).log_density(POINTS)
    assert np.allclose(found, np.log(student_pdf(POINTS, dof)), rtol=1e-12)


def test_a_component_is_placed_by_a_factor_of_its_covariance():
    factor = NORMALS.place(0, np.eye(2)) - MEANS[0, :, None]
    assert np.allclose(factor @ factor.T, COVARIANCES[0])


@pytest.mark.parametrize("scale", [0, 0.6, 1])
def test_the_sinh_transform_inverts_and_has_its_jacobian(scale):
    w, log_jacobian = sinh_inverse(sinh_forward(POINTS, scale), scale)
    assert np.allclose(w, POINTS)
    assert np.allclose(log_jacobian, np.log(np.cosh(scale * POINTS)).sum(axis=0))


PRECONDITIONER = Preconditioner.spanning(
    np.full(40, 0.1), np.full(40, 1.05), np.random.default_rng(2).normal(size=(2, 40))
)
PROPOSALS = {
    "plain": MixtureProposal(NORMALS),
    "sinh": MixtureProposal(NORMALS, sinh_scale=0.6),
    "preconditioned": MixtureProposal(NORMALS, PRECONDITIONER),
}


@pytest.mark.parametrize("name", PROPOSALS)
def test_a_proposals_weights_are_bounded_and_have_a_mean_of_one(name):
    proposal, count = PROPOSALS[name], 2**15
    weights = np.exp(proposal.log_weight(proposal.draw(cmc.default_rng(1), count)))
    assert weights.max() <= 1 / proposal.defensive_weight * (1 + 1e-12)
    # The standard error of random points, which Sobol points undercut.
    assert abs(weights.mean() - 1) < 5 * weights.std() / count**0.5


def test_a_defensive_mixture_bounds_the_weights():
    narrow, z = NormalMixture.standard(1, 0.5), np.linspace(-12, 12, 999)[None]
    assert np.max(log_normal(z) - narrow.log_density(z)) > 100
    # The wide copy is the target itself, so the bound is 1 over its weight.
    assert np.max(log_normal(z) - defensive(narrow, 0.1, 2).log_density(z)) < np.log(10) + 1e-12


def test_a_defensive_mixture_has_one_density_in_both_forms():
    for q, pdf in (NORMALS, normal_pdf), (STUDENTS, lambda y, s: student_pdf(y, STUDENTS.dof, s)):
        defended, expected = defensive(q, 0.2, 3), 0.8 * pdf(POINTS, 1) + 0.2 * pdf(POINTS, 3)
        assert np.allclose(defended.log_density(POINTS), np.log(expected))
        assert np.allclose(defended.merged().log_density(POINTS), np.log(expected))


def test_a_defensive_mixture_with_heavier_tails_draws_from_its_density():
    q = StudentMixture.of(np.ones(1), np.zeros((1, 1)), np.ones((1, 1, 1)))
    defended = defensive(q, 0.3, tails=replace(q, dof=1.0))
    draws = defended.draw(cmc.default_rng(1), 20_000)[0]

    def cdf(x):
        return 0.7 * stats.t(q.dof).cdf(x) + 0.3 * stats.cauchy.cdf(x)

    assert stats.kstest(draws, cdf).pvalue > ALPHA
    with pytest.raises(ValueError, match="degrees of freedom"):
        defended.merged()


@pytest.mark.parametrize("dof", [2.0, 5.0])
def test_the_degrees_of_freedom_are_recovered(dof):
    y = replace(STUDENTS, dof=dof).draw(cmc.default_rng(1), 20_000)
    assert STUDENTS.with_tails_of(y).dof == dof


def test_components_are_added_only_where_a_mixture_is_too_thin():
    rng, thin = cmc.default_rng(1), StudentMixture.of(np.ones(1), MEANS[:1], FACTORS[:1])
    y, far = thin.draw(rng, 500), np.array([[6.0], [1.0]])
    assert with_gaps_covered(thin, thin.log_density, y, thin.log_density(y), rng) is thin
    target = thin.with_component(far[:, 0], np.eye(2), 0.05)
    covered = with_gaps_covered(thin, target.log_density, y, target.log_density(y), rng)
    before, after = (target.log_density(far) - q.log_density(far) for q in (thin, covered))
    assert after < 1.8 < before
