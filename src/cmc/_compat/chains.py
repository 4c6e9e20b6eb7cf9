"""The stored runs of chains, from before far bounds had free coordinates centred on zero."""

from typing import Any

import numpy as np


def recentred(run: Any, low: Any, high: Any, units: Any) -> Any:
    """Return a run, as plain values, with what it had learned in today's free coordinates."""
    ends = np.abs([low, high])
    logs = np.log(np.where((units > 0) & np.isfinite(ends), ends, 1))
    shift, scale = logs[0] - logs[1], np.where(units > 0, units, 1)

    def moved(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        value = {name: moved(item) for name, item in value.items()}
        if value["kind"] == "StudentMixture":
            value |= {"centre": (value["centre"] - shift) * scale, "scale": value["scale"] * scale}
        if value.get("factor") is not None:
            value["factor"] = value["factor"] * scale[:, None]
        return value

    return moved(run) | {"centred": True}
