"""Gives codes to the warnings of releases 0.1 and 0.2, which stored them as bare text."""

from collections.abc import Iterable

from cmc._core.findings import Finding

# The first of these phrases that a text holds gives its code.
CODES: dict[str, str] = {}


def with_code(text: str) -> Finding:
    """Return a stored warning as a finding, without a statistic."""
    if isinstance(text, Finding):
        return text
    return Finding(next((code for words, code in CODES.items() if words in text), "other"), text)


def with_codes(texts: Iterable[str]) -> list[Finding]:
    """Return `with_code` of each."""
    return [with_code(text) for text in texts]
