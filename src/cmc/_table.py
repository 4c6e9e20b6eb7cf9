"""Tables of results."""

from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    """Rows of text, the first being the header, with warnings to show under them."""

    rows: Sequence[Sequence[str]]
    warnings: Sequence[str]

    def text(self) -> str:
        """Return aligned columns, the first to the left and the rest to the right."""
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        lines = [
            "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
            for first, *rest in self.rows
        ]
        return "\n".join([*lines, *(f"Warning: {text}" for text in self.warnings)])
