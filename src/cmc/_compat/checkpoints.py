"""Reads checkpoints of formats 1 and 2 as if they were of today's."""

from typing import Any

from cmc._compat.findings import with_code
from cmc._runtime.records import to_plain

# The keys under which the state of a run held warnings.
WARNING_KEYS = "remark", "doubts"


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
