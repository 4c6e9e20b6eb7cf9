"""Starting, stopping, extending and judging a run."""

import pickle
import sys

import arviz
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.methods import bowl
from support.process import interrupt

import cmc

short_runs = pytest.mark.filterwarnings("ignore::cmc.MonteCarloWarning")


def jiggle(x, rng):
    return x + rng.uniform(-1, 1, 2), 0


WALK = cmc.RandomWalk()
PROPOSALS = [
    None,
    WALK,
    cmc.RandomWalk([1, 0.25]),
    cmc.Independence(cmc.Normal([0, 0], 1.5)),
    jiggle,
]


def run(n=5000, f=bowl, x0=(1, 1), **options):
    return cmc.metropolis(f, x0, n, **{"rng": 1} | options)


@short_runs
@pytest.mark.parametrize("proposal", PROPOSALS)
@pytest.mark.long
def test_every_form_and_thread_count_gives_the_same_draws(proposal):
    expected = run(500, proposal=proposal)
    np.testing.assert_array_equal(expected.log_densities, bowl(expected.draws.T).T)
    compiled = numba.cfunc("float64(intc, CPointer(float64))")(
        lambda n, x: -(x[0] * x[0] + x[2] * x[1] * x[1]) / 2
    )
    for options in [
        {"threads": 2},
        {"vectorized": False},
        {"vectorized": False, "threads": 3},
        {"jit": True},
        {"jit": True, "threads": 2},
        {"f": lambda x, y, k: -(x * x + k * y * y) / 2, "args": (4,)},
        {"f": compiled, "args": (4,)},
    ]:
        assert np.array_equal(run(500, proposal=proposal, **options).draws, expected.draws), options


def test_a_numpy_density_is_called_once_a_step_for_all_chains():
    shapes = []
    chains = run(f=lambda x: shapes.append(x.shape) or bowl(x), warmup=1000, proposal=WALK)
    assert shapes.count((2, 4)) == 1 + 6000
    assert len(shapes) < 6000 + 250  # the probe and the audits
    assert chains.warmup == 1000


@short_runs
@pytest.mark.parametrize("proposal", PROPOSALS)
@settings(max_examples=6)
@given(first=st.integers(1, 400), thin=st.integers(1, 4), warmup=st.integers(0, 200))
@pytest.mark.long
def test_extending_and_thinning_one_long_run(proposal, first, thin, warmup):
    warmup *= 4  # beyond the least that learns a mixture
    whole = run(400 * thin, proposal=proposal, warmup=warmup)
    part = pickle.loads(pickle.dumps(run(first, proposal=proposal, warmup=warmup, thin=thin)))
    assert np.array_equal(part.extend(400 - first).draws, whole.draws[:, thin - 1 :: thin])
    assert np.array_equal(part.acceptance_rate, whole.acceptance_rate)
    assert part.warmup == warmup


@short_runs
def test_a_whole_start_does_not_make_a_continuous_proposal_discrete():
    def nudge(x, rng):
        x[rng.integers(2)] += rng.normal()
        return x, 0

    assert np.array_equal(
        run(50, proposal=nudge).draws, run(50, x0=[1.0, 1.0], proposal=nudge).draws
    )


def test_min_ess():
    chains = run(10**12, min_ess=1500)
    assert 1500 <= min(chains.ess_bulk.min(), chains.ess_tail.min()) < 4000
    assert chains.rhat.max() < 1.01
    with pytest.warns(cmc.MonteCarloWarning, match="at least 100000"):
        assert run(3000, min_ess=1e5).draws.shape == (4, 3000, 2)


def test_a_walk_in_two_far_modes_warns():
    with pytest.warns(cmc.MonteCarloWarning) as caught:
        chains = run(
            20_000, lambda x: -((abs(x[0]) - 50) ** 2), [[-50], [-50], [50], [50]], proposal=WALK
        )
    assert [str(warning.message) for warning in caught] == chains.warnings
    assert "disagree" in chains.warnings[0]
    with pytest.warns(cmc.MonteCarloWarning):
        assert not chains.expectation().converged


@short_runs
def test_a_chain_that_never_moves_and_one_that_never_settles():
    stuck = run(proposal=cmc.RandomWalk(1e30))
    assert [finding.code for finding in stuck.warnings] == ["rhat", "low_ess", "low_acceptance"]
    assert repr(stuck).endswith("; warnings: rhat, low_ess, low_acceptance)")
    for options in {}, {"proposal": WALK, "warmup": 20_000}:
        with pytest.raises(cmc.SamplingError, match="normalised"):
            run(f=lambda x: 0.0, **options)
    assert "normalised" in run(f=lambda x: 0.0, proposal=WALK).warnings[-1]


@short_runs
@pytest.mark.parametrize("options", [{}, {"jit": True}, {"vectorized": False, "threads": 2}])
@pytest.mark.parametrize("raises", [False, True])
@pytest.mark.long
def test_a_failure_in_mid_run_keeps_every_draw_before_it(options, raises):
    def fragile(x):
        if x[0] > 6.5:
            if raises:
                raise LookupError("mine")
            return np.nan
        return -(x[0] * x[0] + 4 * x[1] * x[1]) / 2

    settings = {"proposal": cmc.RandomWalk(1), "warmup": 0}
    with pytest.raises(
        LookupError if raises else cmc.SamplingError, match=r"mine|nan at x = \[[67]"
    ) as caught:
        run(10**6, fragile, **settings, **options)
    draws, seen = caught.value.chains.draws, []
    whole = run(draws.shape[1] + 1, lambda x: seen.append(np.max(x[0])) or bowl(x), **settings)
    assert np.array_equal(draws, whole.draws[:, :-1])
    assert seen[-1] > 6.5


@short_runs
@pytest.mark.parametrize(("proposal", "call"), [(WALK, 700), (None, 400), (None, 520)])
def test_a_run_that_failed_in_warm_up_can_go_on(proposal, call):
    calls = []

    def flaky(x):
        calls.append(1)
        if len(calls) == call:
            raise OSError
        return bowl(x)

    with pytest.raises(OSError, match="draws") as caught:
        run(f=flaky, proposal=proposal)
    assert np.array_equal(caught.value.chains.extend(100).draws, run(100, proposal=proposal).draws)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("options", ["", "jit=True", "jit=True, threads=2"])
@pytest.mark.long
def test_ctrl_c_keeps_the_draws(options):
    setup = f"""
        import warnings; warnings.simplefilter("ignore")
        f = lambda x: -x * x
        go = lambda n: cmc.metropolis(f, 0.0, n, thin=100, rng=1, {options})
        go(1)
    """
    check = (
        "c = error.chains; n = c.draws.shape[1]; "
        "print(n > 0, (c.extend(9).draws == go(n + 9).draws).all())"
    )
    assert interrupt(setup, "go(10**7)", check) == "True True\n"


@pytest.mark.parametrize(
    ("options", "error", "match"),
    [
        (
            {"f": lambda x: np.where(x[0] > 0, 0, -np.inf), "x0": [[1], [1], [-1], [1]]},
            ValueError,
            "chain 2",
        ),
        ({"f": lambda x: np.nan * x[0]}, ValueError, "chain 0 .* nan"),
        ({"f": lambda x: x}, ValueError, "one real number"),
        ({"x0": np.ones((3, 2))}, ValueError, "chains=4"),
        ({"x0": [0, np.nan]}, ValueError, "x0"),
        ({"n": 10**13}, ValueError, "thin"),
        ({"thin": 0}, ValueError, "thin"),
        ({"proposal": cmc.Normal()}, TypeError, "Independence"),
        ({"proposal": cmc.RandomWalk([1, 1, 1])}, ValueError, "dimension 2"),
        ({"proposal": cmc.Independence(cmc.Uniform([2, 2], 3))}, ValueError, "never left"),
        ({"proposal": lambda x, rng: x}, TypeError, "must return"),
    ],
)
def test_bad_arguments_leave_the_generator(options, error, match):
    rng = cmc.default_rng(1)
    with pytest.raises(error, match=match):
        run(rng=rng, **options)
    assert rng.random() == cmc.default_rng(1).random()


def test_summary_and_arviz(capsys):
    chains = run()
    chains.summary(["a", "b"])
    header, first, _ = (line.split() for line in capsys.readouterr().out.splitlines())
    assert (header[-1], first[0], first[-1]) == ("rhat", "a", f"{chains.rhat[0]:.3f}")
    assert np.asarray(arviz.ess(chains.to_arviz())["x"]) == pytest.approx(chains.ess_bulk, rel=1e-6)
    with pytest.raises(ValueError, match="names must not hold 'draw'"):
        chains.to_arviz(["a", "draw"])
    assert float(arviz.rhat(chains.to_arviz(["a", "b"]))["b"]) == pytest.approx(chains.rhat[1])


def test_the_draws_of_a_lambda_still_pickle():
    chains = run(f=lambda x: bowl(x))
    twin = pickle.loads(pickle.dumps(chains))
    assert np.array_equal(twin.rhat, chains.rhat)
    with pytest.raises(ValueError, match="could not be pickled"):
        twin.extend(1)
