"""Frees locks in a forked child, where the threads that held them no longer exist."""

import os
import weakref
from typing import Any

_locks: weakref.WeakSet[Any] = weakref.WeakSet()

free_after_fork = _locks.add


def _free_locks() -> None:
    for lock in _locks:
        if lock.acquire(blocking=False):
            lock.release()
        else:
            lock._at_fork_reinit()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_locks)
