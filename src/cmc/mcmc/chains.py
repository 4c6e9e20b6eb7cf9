"""The result of `metropolis`."""

from __future__ import annotations

import contextlib
import itertools
import math
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from cmc._adaptation.student_mixture import StudentMixture
from cmc._callables.function import until_right
from cmc._callables.options import PROBE_POINTS, Options, UserFunction
from cmc._compat.chains import recentred
from cmc._core.errors import CopyError
from cmc._core.findings import silenced, warn
from cmc._core.guest import guest_methods
from cmc._core.imports import public
from cmc._core.pickling import check_version
from cmc._core.typing import Array, Floats, RngLike
from cmc._core.validation import whole
from cmc._native.moments import Moments
from cmc._runtime.session import Session
from cmc._runtime.workers import ExecutorLike
from cmc.diagnostics import convergence as diagnostics
from cmc.diagnostics.chain_checks import (
    Verdict,
    acceptance_warnings,
    tail_warnings,
    weight_warnings,
)
from cmc.distributions.scipy_adapter import as_distribution, as_given
from cmc.estimators.domains.base import Mapping as PointMapping
from cmc.estimators.pipeline.checks import SAYS_NOTHING, chance_of_another
from cmc.estimators.pipeline.integrand import Integrand
from cmc.mcmc import evidence, plots, reports
from cmc.mcmc.failures import REJECTED
from cmc.mcmc.kernels.base import EVIDENCE_STREAM, Kernel
from cmc.mcmc.kernels.random_walk import RandomWalk
from cmc.mcmc.model import Model
from cmc.mcmc.run import Run, check_memory, initial_state
from cmc.mcmc.warmup.mixture_adapter import Learning
from cmc.results.delta_method import MOST_CORRELATED
from cmc.results.estimate import Estimate
from cmc.results.table import Table

PICKLE_VERSION = 3


@public
@guest_methods
class Chains:
    """The draws of some Markov chains, with their diagnostics. `metropolis` makes these.

    A pickle holds the density and the proposal too, if they can be pickled. Without them the copy
    does everything but `extend`.

    Attributes
    ----------
    warnings : list of str
        Reasons to doubt the draws. Each was also issued as a `MonteCarloWarning`.
    names : list of str or None
        Those of the coordinates, if any were given.

    Examples
    --------
    >>> chains = cmc.metropolis(lambda x, y: -(x * x + y * y) / 2, [0, 0], 5000, rng=1)
    >>> chains.extend(1000).draws.shape, chains.converged
    ((4, 6000, 2), True)
    """

    def __init__(
        self,
        run: Run,
        model: Model | None,
        scalar: bool,
        min_ess: float | None,
        starts: Array | None = None,
        names: list[str] | None = None,
    ) -> None:
        self.names = names
        self._origin: Any = None  # the distribution that was `x0`, if it came out of a pickle
        self._run, self._model, self._scalar, self._min_ess = run, model, scalar, min_ess
        self._starts = starts  # which the first release did not store
        self._proofs: list[Any] = []  # for the functions, if they came out of a pickle
        self._obstacle = "their density could not be pickled"  # if there is no model
        self._notices: list[str] = []  # the warnings that only say how the functions were run
        self._kernel: Kernel | None = None
        self._threads = 1
        self._verdict = Verdict(self.draws)
        self._is_enough = False  # whether more draws would dispel no warning
        self.warnings: list[str] = []

    @property
    def draws(self) -> Array:
        """The kept draws, shaped (chains, n, d)."""
        run = self._run
        return run.stage.draws[:, : run.kept] if run.stage else run.state.x[:, None][:, :0]

    @property
    def log_densities(self) -> Floats:
        """The log density at each draw, shaped (chains, n)."""
        run = self._run
        return (
            run.stage.log_densities[:, : run.kept] if run.stage else np.empty(self.draws.shape[:2])
        )

    @property
    def acceptance_rate(self) -> Floats:
        """The share of each chain's proposals that were accepted after warm-up."""
        run = self._run
        return run.state.accepted / max(1, run.stage.done if run.stage else 0)

    @property
    def warmup(self) -> int:
        """The steps that each chain took before its first draw, and its share of any searches."""
        return self._run.warmup.spent

    @property
    def rhat(self) -> Floats:
        """The rank-normalised split R-hat of each coordinate."""
        return self._verdict.rhat

    @property
    def ess_bulk(self) -> Floats:
        """The effective sample size for the centre of each coordinate."""
        return self._verdict.ess_bulk

    @property
    def ess_tail(self) -> Floats:
        """The effective sample size for the 5% and 95% quantiles of each coordinate."""
        return self._verdict.ess_tail

    @property
    def mcse(self) -> Floats:
        """The Monte Carlo standard error of each coordinate's mean."""
        return self._verdict.mcse

    @property
    def autocorrelation_time(self) -> Floats:
        """How many kept draws are worth one independent draw, for each coordinate."""
        return self._verdict.autocorrelation_time

    @property
    def converged(self) -> bool:
        """Whether no warning casts doubt on the draws. That is evidence, never proof."""
        return not self._doubts

    @property
    def _doubts(self) -> list[str]:
        return [text for text in self.warnings if text not in self._notices]

    @contextlib.contextmanager
    def _keeping_draws(self) -> Iterator[None]:
        """Attach these chains to any exception, Ctrl-C included."""
        try:
            yield
        except BaseException as error:
            self._verdict = Verdict(self.draws)
            self.warnings = ["the run was stopped early, and its draws have not been checked"]
            vars(error)["chains"] = self
            error.add_note(f"The {self._run.kept} draws of each chain so far are in its .chains")
            raise

    def _status(self) -> tuple[int, int, str]:
        run = self._run
        if not run.kept:
            return 0, run.goal, f"warming up, step {run.step:_}"
        means = self.draws[:, :: 1 + run.kept // 500, :3].mean(axis=(0, 1))
        text = ", ".join(f"{mean:.4g}" for mean in means) + ", ..." * (self.draws.shape[2] > 3)
        return run.kept, run.goal, f"mean {text}; accepting {self.acceptance_rate.mean():.0%}"

    def _revived(self) -> Kernel:
        """Return a kernel for chains that came out of a pickle, if its functions are the same."""
        if self._model is None:
            raise ValueError(f"these chains cannot go on: {self._obstacle}")
        state = self._run.state
        with silenced():
            origin = self._origin and as_distribution("x0", self._origin)
            kernel = self._model.prepare(state.x, self._scalar, origin)[0]
        known = {"x": state.x.T.copy(), "values": state.log_density[None], "findings": {}}
        proofs = self._proofs or [known | ({"values": None} if kernel.density.draws else {})]
        for function, proof in zip(kernel.functions, proofs, strict=False):
            function._confirm(proof)
        return kernel

    def _ready(self) -> Kernel:
        """Return the kernel, with the run in its free coordinates."""
        kernel = self._kernel = self._kernel or self._revived()
        if not self._run.centred:
            box = kernel.bounds
            self._run = Run.from_plain(
                recentred(self._run.to_plain(), box.low, box.high, box.units)
            )
        return kernel

    def _go(self, sample: Callable[[], None], session: Session) -> None:
        """Sample, from the start again if the way of calling the density turns out wrong."""
        kernel = self._ready()
        attempts = itertools.count()

        def attempt() -> None:
            if next(attempts) and self._starts is not None:
                old, state = self._run, initial_state(kernel, self._starts)
                self._run = Run.begin(
                    old.streams, kernel, state, old.warmup.limit, old.thin, old.learns
                )
            sample()

        with session:
            session.settle(kernel.functions, attempt)
        rejected = self._run.rejections.notices()
        warn(rejected + self.warnings)
        self._notices = [text for text in self._notices if REJECTED not in text]
        self._notices += session.notices + rejected
        self.warnings[:0] = self._notices

    @property
    def _mixture(self) -> StudentMixture | None:
        return self._run.stage.tuning.mixture if self._run.stage else None

    def _log_weights(self, gap: int) -> Floats:
        """Return the density over the learned mixture at every so many draws."""
        assert self._kernel is not None
        assert self._mixture is not None
        y, logs = self._kernel.bounds.free(self.draws[:, ::gap])
        log_q = self._mixture.log_density(y.reshape(-1, y.shape[2]).T)
        return self.log_densities[:, ::gap] + logs - log_q.reshape(logs.shape)

    def _sample(self, draws: int, session: Session) -> None:
        assert self._kernel is not None
        session.snapshot, session.status = self._run.to_plain, self._status
        with self._keeping_draws():
            self._run.sample(draws, self._kernel, session.workers, session.tick)
            self._verdict = Verdict(self.draws)
            walk = isinstance(self._kernel.proposal, RandomWalk) and not self._mixture
            self.warnings = self._verdict.warnings(self._min_ess, self.names)
            lingering = []
            if self._mixture and not self.warnings:
                is_bounded = bool(self._kernel.bounds)
                lingering = weight_warnings(self._log_weights, self.log_densities, is_bounded)
            self._is_enough = not (self.warnings or lingering)
            if isinstance(self._run.warmup, Learning):
                self.warnings += self._run.warmup.doubts
            self.warnings += lingering
            self.warnings += acceptance_warnings(self.acceptance_rate, walk)
            steps = len(self.draws) * self._run.step
            self.warnings += self._kernel.proposal._warnings(self._kernel, steps)

    def _sample_until_enough(self, ceiling: int, session: Session) -> None:
        """Grow the chains by what the effective sample size so far suggests."""
        assert self._min_ess is not None
        draws = self._run.goal or max(200, math.ceil(self._min_ess / len(self.draws)))
        while True:
            self._sample(min(draws, ceiling), session)
            if draws >= ceiling or self._is_enough:
                return
            shortfall = self._min_ess / max(self._verdict.least_ess, 1)
            draws = int(draws * min(4, max(1.25, 1.1 * shortfall)))

    def extend(
        self,
        n: float,
        *,
        threads: int | None = None,
        executor: ExecutorLike | None = None,
        progress: bool = False,
    ) -> Self:
        """Add the `n` draws to each chain that one longer run would have made. Returns self.

        The keywords are those of `metropolis`. Without an executor, `threads` stays as it was.

        Examples
        --------
        >>> chains = cmc.metropolis(lambda x, y: -(x * x + y * y) / 2, [0, 0], 2000, rng=1)
        >>> chains.extend(1000).draws.shape
        (4, 3000, 2)
        """
        draws = self._run.kept + whole("n", n, 0)
        check_memory(self._run.state, draws)
        if threads is None:
            threads = self._threads if executor is None else 1
        session = Session(0, threads, executor, progress)
        self._go(lambda: self._sample(draws, session), session)
        return self

    def expectation(
        self,
        f: UserFunction | None = None,
        *,
        args: Any = (),
        vectorized: bool | None = None,
        jit: bool = False,
    ) -> Estimate:
        """Estimate the mean of ``f(x)``, or of x, with an error bar that allows for correlation.

        `f` is written as for `integrate`. The chains' warnings carry over to the result.

        Examples
        --------
        >>> chains = cmc.metropolis(lambda x, y: -(x * x + y * y) / 2, [0, 0], 2000, rng=1)
        >>> print(f"{chains.expectation(lambda x, y: x > y).value:.1f}")
        0.5
        """
        chains, n, dim = self.draws.shape
        if n < diagnostics.LEAST_DRAWS:
            raise ValueError(f"an error bar needs {diagnostics.LEAST_DRAWS} draws or more, not {n}")
        points = self.draws.reshape(-1, dim)
        probe = points[np.linspace(0, len(points) - 1, PROBE_POINTS).astype(int)].T.copy()
        options = Options(args, vectorized, jit)
        function = options.prepare("f", f or (lambda x: x), probe, self._scalar)
        integrand, step = Integrand(PointMapping(), [function]), max(1, 2**16 // dim)

        def evaluate() -> Floats:
            parts = (points[i : i + step].T.copy() for i in range(0, len(points), step))
            return np.hstack([integrand.values(part) for part in parts])

        notices: list[str] = []
        values = until_right([function], evaluate, notices.extend)

        mean, spread, _ = Moments.of(values, False).table
        series = np.moveaxis(values.reshape(-1, chains, n), 0, -1)
        size = np.where(spread > 0, np.maximum(Verdict(series).ess_mean, 1), len(points))
        stderr = spread / np.sqrt((len(points) - 1) * size)
        own = self._equal_values(values)
        if self.converged and size.min() < 100:
            own.append(f"f has only {size.min():.0f} effective draws; extend the chains")
        own += tail_warnings(values, size)
        # The sum of autocorrelations spans about four of their times, and is as noisy as a
        # variance of that many fewer values.
        rows = np.array([mean, stderr, np.maximum(size / 4, 1)])
        warnings = notices + self._doubts + own
        joint = diagnostics.joint_errors(series) if len(values) <= MOST_CORRELATED else None
        estimate = Estimate(function.layout, rows, len(points), warnings, self.converged, joint)
        estimate.ess = float(size.min())
        warn(estimate.warnings)
        return estimate

    def _equal_values(self, values: Floats) -> list[str]:
        """Return a warning, with a bound, if a row of f's values at the draws is one number."""
        equal = (values == values[:, :1]).all(axis=1)
        if not equal.any():
            return []
        subject = "f" if equal.all() else "a component of f"
        value = "the same" if values[equal, 0].any() else "zero"
        bound = chance_of_another(max(np.nan_to_num(np.min(self.ess_bulk)), 1))
        return [f"{subject} was {value} at every point drawn, {SAYS_NOTHING}: {bound}"]

    def log_evidence(
        self,
        n: float | None = None,
        *,
        rtol: float | None = None,
        rng: RngLike = None,
        threads: int = 1,
    ) -> Estimate:
        """Estimate the logarithm of the density's integral, from `n` more evaluations of it.

        It samples the learned mixture, refitted to the draws. The keywords are those of `integrate`
        with ``log=True``, but by default the chains' own seed decides. Their warnings carry over.

        Examples
        --------
        >>> chains = cmc.metropolis(lambda x: -x, 1.0, 2000, bounds=(0, None), rng=1)
        >>> print(f"{np.exp(chains.log_evidence().value):.1f}")
        1.0
        """
        if self.draws.dtype.kind != "f" or self.draws.shape[1] < diagnostics.LEAST_DRAWS:
            raise ValueError(
                f"the evidence needs draws of real coordinates, and these are {self!r}"
            )
        kernel = self._ready()
        notices: list[str] = []

        def attempt() -> Estimate:
            source = self._run.streams.generator(EVIDENCE_STREAM, 0) if rng is None else rng
            given = kernel, self._mixture, self.draws, self.log_densities
            return evidence.log_evidence(*given, n=n, rtol=rtol, rng=source, threads=threads)

        estimate = until_right([kernel.density], attempt, notices.extend)
        estimate.warnings[:0] = notices + self._doubts
        estimate.converged &= self.converged
        warn(estimate.warnings)
        return estimate

    def _names(self, names: Sequence[str] | None) -> list[str]:
        dim = self.draws.shape[2]
        if names is not None:
            return reports.checked_names(names, dim)
        return self.names or (["x"] if self._scalar else [f"x[{i}]" for i in range(dim)])

    def _table(self, names: Sequence[str] | None = None) -> Table:
        return reports.table(self.draws, self._verdict, self._names(names), self.warnings)

    def summary(self, names: Sequence[str] | None = None) -> None:
        """Print a row of statistics and diagnostics for each coordinate, then any warnings.

        Examples
        --------
        >>> chains = cmc.metropolis(lambda x, y: -(x * x + y * y) / 2, [0, 0], 2000, rng=1)
        >>> chains.summary()
        mean  sd  5%  50%  95%  mcse  ess_bulk  ess_tail  rhat
        x[0] ...
        x[1] ...
        """
        print(self._table(names).text())

    def _repr_html_(self) -> str:
        return self._table().html()

    def plot(self, axes: Any = None, names: Sequence[str] | None = None) -> Any:
        """Draw traces, histograms and autocorrelation on a (d, 3) array of axes, and return it.

        It shows the first twelve coordinates, and the first eight chains.

        Examples
        --------
        >>> chains = cmc.metropolis(lambda x, y: -(x * x + y * y) / 2, [0, 0], 2000, rng=1)
        >>> axes = chains.plot()
        """
        draws, correlations = self.draws[..., : plots.MOST_ROWS], []
        for x, time in zip(draws.T, self.autocorrelation_time, strict=False):
            covariance = diagnostics.autocovariance(x.T)[: int(min(4 * time + 10, len(x)))]
            correlations.append(covariance / (covariance[0] or 1))
        return plots.chains(axes, draws, self._names(names)[: plots.MOST_ROWS], correlations)

    def corner(self, axes: Any = None, names: Sequence[str] | None = None) -> Any:
        """Draw each coordinate and each pair of them on a (d, d) array of axes, and return it.

        It shows the first twelve coordinates. The contours hold 50%, 90% and 99% of the draws.

        Examples
        --------
        >>> chains = cmc.metropolis(lambda x, y: -(x * x + y * y) / 2, [0, 0], 2000, rng=1)
        >>> axes = chains.corner()
        """
        draws = self.draws[:, :: 1 + self.draws.shape[1] // 50_000, : plots.MOST_ROWS]
        if not draws.size:
            raise ValueError("there are no draws to show")
        points = draws.reshape(-1, draws.shape[2]).astype(float)
        return plots.corner(axes, points, self._names(names)[: plots.MOST_ROWS])

    def to_arviz(self, names: Sequence[str] | None = None) -> Any:
        """Return the draws for ArviZ: as one variable "x", or as one for each name.

        Examples
        --------
        >>> chains = cmc.metropolis(lambda x, y: -(x * x + y * y) / 2, [0, 0], 2000, rng=1)
        >>> chains.to_arviz(["x", "y"]).posterior["x"].shape
        (4, 2000)
        """
        if names is None and self.names is None:
            draws = self.draws[..., 0] if self._scalar else self.draws
            return reports.for_arviz(draws, self.log_densities, None)
        return reports.for_arviz(self.draws, self.log_densities, self._names(names))

    def __repr__(self) -> str:
        chains, n, dim = self.draws.shape
        verdict = "; ".join(text.partition(":")[0] for text in self.warnings) or "no warnings"
        return (
            f"Chains({chains} chains of {n:_} draws in {dim} dimension{'s' * (dim > 1)}; {verdict})"
        )

    def __getstate__(self) -> dict[str, Any]:
        model, proofs = None, self._proofs
        if self._model is not None:
            with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError, ValueError):
                given = self._model.log_density, self._model.proposal
                # The distribution to start from is needed only until it has been explored.
                origin = self._kernel.origin if self._kernel and not self._run.stage else None
                extras = self._model.bounds, as_given(origin) if origin else self._origin
                model = pickle.dumps((*given, self._model.options.as_keywords(), *extras))
        if model and self._kernel:
            proofs = [function._proof() for function in self._kernel.functions]
        return {
            "version": PICKLE_VERSION,
            "run": self._run.to_plain(),
            "model": model,
            "scalar": self._scalar,
            "min_ess": self._min_ess,
            "warnings": self.warnings,
            "notices": self._notices,
            "starts": self._starts,
            "proofs": proofs,
            "names": self.names,
        }

    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        check_version("the pickled Chains", stored, PICKLE_VERSION)
        run = Run.from_plain(stored["run"])
        Chains.__init__(self, run, None, stored["scalar"], stored["min_ess"], stored.get("starts"))
        self.warnings, self._notices = stored["warnings"], stored.get("notices", [])
        self._proofs, self.names = stored.get("proofs", []), stored.get("names")
        # The draws must open even where the user's functions no longer exist, or have changed.
        try:
            if stored["model"] is not None:
                log_density, proposal, keywords, *extras = pickle.loads(stored["model"])
                bounds, self._origin = extras or (None, None)
                self._model = Model(log_density, proposal, Options(**keywords), bounds)
        except (ImportError, AttributeError, CopyError) as error:
            self._obstacle = f"their density or proposal could not be pickled whole: {error}"
