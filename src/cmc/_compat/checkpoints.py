"""Reads checkpoints of formats 1 and 2 as if they were of today's.

Those hold only a digest of their problem, which must match exactly, and their warnings as bare
text. Release 0.1 also called some functions on batches that are now called point by point.
"""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from cmc._callables import audit, tracer
from cmc._callables.forms import FEW, Batched, Pointwise
from cmc._callables.function import Function
from cmc._callables.guesses import Guess
from cmc._callables.vectorisation import on_batch
from cmc._compat.findings import with_code
from cmc._core.findings import Finding
from cmc._runtime.checkpoint import ANOTHER_PROBLEM, Checkpoint
from cmc._runtime.identity import Identity
from cmc._runtime.records import to_plain

# The keys under which the state of a run held warnings.
WARNING_KEYS = "remark", "doubts"
# The environment variable by which a user vouches for a file whose digest does not match.
TRUST = "CMC_TRUST_CHECKPOINT"


def _coded(value: Any, is_warning: bool = False) -> Any:
    """Return a part of a run's state, with each warning in it as a stored finding."""
    if isinstance(value, dict):
        return {key: _coded(item, key in WARNING_KEYS) for key, item in value.items()}
    if isinstance(value, list):
        return [_coded(item, is_warning) for item in value]
    return to_plain(with_code(value)) if is_warning and isinstance(value, str) else value


def with_findings(saved: dict[str, Any]) -> dict[str, Any]:
    """Return the contents of a file with findings in place of bare text.

    A warning that was filed under its own text came from the probe of a function. It is left
    out, since today's probe has just made it again.
    """
    findings = [
        [key, subject, to_plain(with_code(text))]
        for key, subject, text in saved.get("findings", ())
        if subject != text
    ]
    return saved | {"findings": findings, "state": _coded(saved["state"])}


def _formerly_batched(function: Function) -> Batched | None:
    """Return the batched form of a function, if release 0.1 chose that and today's does not.

    That release compared only the first few points of a batch with their values alone.
    """
    fastest, truth = function.guesses.all[0].form, function.guesses.all[-1].form
    if not function.is_detected or isinstance(fastest, Batched):
        return None
    assert isinstance(truth, Pointwise)
    call, x = function.call, function.probe
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        if tracer.examine(call, x).logs_one_point:
            return None
        form, values = on_batch(call, x)
        rows = form.layout.to_rows(call.name, values.reshape(*form.layout.shape, -1), x.shape[1])
        mismatch = audit.first_mismatch([truth], x, rows, np.arange(FEW), function.eps)
        if form.layout == truth.layout and mismatch is None:
            return form
    return None


@contextlib.contextmanager
def _called_as(function: Function, form: Batched) -> Iterator[None]:
    """Call a function in another form meanwhile, and check nothing."""
    current, function.guesses.current = function.guesses.current, Guess(form)
    try:
        yield
    finally:
        function.guesses.current = current


def _batching_finding(file: Checkpoint, function: Function) -> Finding:
    return Finding(
        "old_checkpoint",
        f"{file} is from a release that called {function.name} on batches, but it looks written "
        "for one point, so the saved work may be wrong; delete the file to start again",
    )


def upgraded(
    saved: dict[str, Any],
    file: Checkpoint,
    problem: Identity,
    functions: Sequence[Function],
    identity: Callable[[], Identity],
) -> dict[str, Any]:
    """Return the contents of an older file in today's format, or refuse another problem's.

    `identity` computes `problem` anew.
    """
    rebatched = []
    with contextlib.ExitStack() as stack:
        if "findings" not in saved:  # which release 0.1 did not write
            for function in functions:
                if form := _formerly_batched(function):
                    stack.enter_context(_called_as(function, form))
                    rebatched.append(function)
        digest = identity().exact if rebatched else problem.exact

    contents = with_findings(saved)
    if digest == saved["problem"]:
        for function in rebatched:
            finding = to_plain(_batching_finding(file, function))
            contents["findings"].append([function.key, "released", finding])
    elif os.environ.get(TRUST) != (name := saved["problem"][:8]):
        raise file.refusal(
            f"{ANOTHER_PROBLEM}, or only rounds otherwise on this machine, which a file of an "
            f"older release cannot tell apart. If it is the same call, set {TRUST}={name} in the "
            "environment to go on"
        )
    return {"begun": file.version} | contents | problem.as_header()
