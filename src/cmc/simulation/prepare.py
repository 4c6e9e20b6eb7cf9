"""From what the user gave to a trial that is ready to run."""

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cmc._callables.layout import Layout
from cmc._callables.options import RAN_IN_PYTHON
from cmc._callables.references import References, bodies, is_dispatcher
from cmc._callables.signature import first_that_fits
from cmc._core.findings import Finding
from cmc._core.imports import optional_import
from cmc._runtime.identity import Computed, definition
from cmc.generator._generator import default_rng
from cmc.simulation.portable import Portable
from cmc.simulation.trial import UNGOVERNED, InterpretedTrial, Recipe, Trial

# The most runs that show what a trial returns, and that a checkpoint knows it by.
MOST_PILOT_RUNS, MOST_EVIDENCE = 32, 1000


@dataclass(frozen=True)
class Prepared:
    """A trial, and what is known of it."""

    trial: Trial
    written: InterpretedTrial
    recipe: Recipe
    is_compiled: bool
    findings: list[Finding] = field(default_factory=list)

    def evidence(self, n: int) -> list[Any]:
        """Return what a checkpoint knows the trial by.

        That is its outcomes for a fixed seed. Outcomes with ties hardly feel a small change in a
        rate, so then the floats that it refers to count too. If they are all the same, so does
        the code.
        """
        code = [definition(f) for f in self.written.references.functions], self.recipe.args
        if not self.written.is_governed:
            return [self.is_compiled, *code]
        rows = self.trial(default_rng(0), min(MOST_EVIDENCE, n // 20 + 2)).rows
        distinct = min(len(np.unique(row)) for row in rows[:32])
        floats = _floats(self.written.references) if distinct < rows.shape[1] else None
        is_constant = (rows == rows[:, :1]).all()
        return [self.is_compiled, Computed(rows), floats, code if is_constant else None]


def _floats(references: References) -> list[Any]:
    constants = [
        c for f in references.functions for body in bodies(f.__code__) for c in body.co_consts
    ]
    values = [*References(tuple(constants)).values, *references.values]
    arrays = [v for v in values if isinstance(v, np.ndarray) and v.dtype.kind == "f"]
    return [sorted({repr(v) for v in values if isinstance(v, float)}), arrays]


def _compiled(recipe: Recipe, layout: Layout) -> Trial:
    from cmc.simulation.compiled.loop import CompiledTrial

    return CompiledTrial(recipe, layout)


def _checked_compiled(
    recipe: Recipe, written: InterpretedTrial, n: int
) -> tuple[Trial, str | None]:
    """Return the compiled trial, and any evidence that its law differs from Python's."""
    from cmc.simulation.compiled.agreement import MOST_RUNS, disagreement
    from cmc.simulation.compiled.loop import CompiledTrial

    trial = CompiledTrial(recipe, written.layout)
    checked_arguments, evidence = trial.code.checked_arguments, None
    if trial.arguments not in checked_arguments:
        # A sweep over arguments must not spend its time in Python.
        runs = min(n // 500 + 50, MOST_RUNS) if checked_arguments else MOST_RUNS
        evidence = disagreement(written, trial, runs)
        if evidence is None:
            checked_arguments.add(trial.arguments)
    return trial, evidence


def prepare(recipe: Recipe, n: int, jit: bool) -> Prepared:
    """Try a trial, and compile it if that is asked for or it comes so."""
    if jit := jit or is_dispatcher(recipe.f):
        jit = not optional_import("numba", "numba", "jit=True").config.DISABLE_JIT
        recipe = Recipe(getattr(recipe.f, "py_func", recipe.f), recipe.args, recipe.takes_rng)
    pilot_runs = min(MOST_PILOT_RUNS, n // (10_000 if jit else 100) + 2)
    written = first_that_fits(recipe.readings(), lambda each: InterpretedTrial(each, pilot_runs))
    recipe, findings = written.recipe, list(written.findings or ())
    if jit and not written.seeds:
        trial, evidence = _checked_compiled(recipe, written, n)
        if evidence is None:
            make = functools.partial(_compiled, recipe, written.layout)
            return Prepared(Portable(trial, make, recipe, 8 * pilot_runs), written, recipe, True)
        findings.append(RAN_IN_PYTHON.about("trial", evidence))
    if not (written.is_governed or written.seeds):
        findings.append(UNGOVERNED)
    again = functools.partial(InterpretedTrial, recipe, pilot_runs)
    portable = Portable(written, again, recipe, pilot_runs if written.is_governed else 0)
    return Prepared(portable, written, recipe, False, findings)
