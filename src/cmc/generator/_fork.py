"""Frees locks in a forked child, where the threads that held them no longer exist."""

import os
import weakref
from typing import Any

_locks: set[weakref.ref[Any]] = set()


def free_after_fork(lock: Any) -> None:
    """Remember a lock for as long as it lives."""
    # A WeakSet's callback is written in Python, and would swallow a Ctrl-C that fell within it.
    _locks.add(weakref.ref(lock, _locks.discard))


def _free_locks() -> None:
    for lock in filter(None, [reference() for reference in list(_locks)]):
        if lock.acquire(blocking=False):
            lock.release()
        else:
            lock._at_fork_reinit()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_locks)
