"""pandas' Series and DataFrames among a function's values, which are matched by label."""

import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cmc._core.findings import Finding

# So many values show whether the labels keep their order.
LABELLED = 32


def labels_differ(name: str) -> Finding:
    """Return the finding about a function whose labels cannot be matched."""
    return Finding(
        "labels_differ",
        f"{name} returns pandas labels that differ from one call to the next, so its values were "
        "matched by position; return .to_numpy() if that is meant, or .reindex(labels, "
        "fill_value=0) to match them by label",
    )


def is_table(value: Any) -> bool:
    """Return whether a value is a Series or a DataFrame."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def _entries(value: Any) -> dict[Any, Any]:
    if isinstance(value, Mapping):
        return dict(value)
    return dict(enumerate(value)) if isinstance(value, list | tuple) else {}


def has_tables(value: Any) -> bool:
    """Return whether a value is a table, or a dict, tuple or list that holds one."""
    if "pandas" not in sys.modules:
        return False
    return is_table(value) or any(map(has_tables, _entries(value).values()))


def _same_labels(axis: Any, other: Any) -> bool:
    """Return whether two of pandas' axes differ in order at most."""
    if axis.equals(other):
        return True
    return bool(axis.is_unique and other.is_unique and set(axis) == set(other))


@dataclass(frozen=True, eq=False)
class Labels:
    """Where a value holds tables, and the order of their labels."""

    axes: tuple[Any, ...]  # if it is a table itself
    entries: dict[Hashable, "Labels"]

    @classmethod
    def shared_by(cls, values: Sequence[Any]) -> Self | None:
        """Return those of some values, or None if only their positions can match them."""
        first = values[0]
        if all(map(is_table, values)):
            pairs = (pair for value in values for pair in zip(first.axes, value.axes, strict=False))
            clash = any(len(a) == len(b) and not _same_labels(a, b) for a, b in pairs)
            return None if clash else cls(tuple(first.axes), {})
        entries = {}
        for key, entry in _entries(first).items():
            if has_tables(entry):
                if not (shared := Labels.shared_by([_entries(v).get(key, entry) for v in values])):
                    return None
                entries[key] = shared
        return cls((), entries)

    def aligned(self, name: str, value: Any) -> Any:
        """Return a value whose tables have become arrays in this order."""
        if self.axes and is_table(value):
            array = value.to_numpy()
            for number, (ours, theirs) in enumerate(zip(self.axes, value.axes, strict=False)):
                if ours.equals(theirs):
                    continue
                if not _same_labels(ours, theirs):
                    raise ValueError(
                        f"{name} must return the same labels every time, not {list(ours)!r:.80} "
                        f"and then {list(theirs)!r:.80}; add .reindex(labels, fill_value=0) to "
                        "count a missing one as zero"
                    )
                array = array.take(theirs.get_indexer(ours), axis=number)
            return array.copy()
        entries = _entries(value)
        for key in self.entries.keys() & entries.keys():
            entries[key] = self.entries[key].aligned(name, entries[key])
        if isinstance(value, Mapping):
            return entries
        return list(entries.values()) if entries else value

    @property
    def names(self) -> tuple[Hashable, ...]:
        """The labels of a Series."""
        return tuple(self.axes[0].tolist()) if len(self.axes) == 1 else ()


class NamedArray(np.ndarray[Any, Any]):
    """An array whose last axis may also be indexed by name. What is made from it is plain."""

    names: tuple[Hashable, ...] = ()

    def __getitem__(self, key: Any) -> Any:
        plain = np.asarray(self)
        if not isinstance(key, str):
            return plain[key]
        if key not in self.names:
            raise KeyError(f"{key!r:.80} is none of {list(self.names)}")
        return plain[..., self.names.index(key)][()]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))
