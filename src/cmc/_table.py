"""Tables of results."""

from collections.abc import Sequence


def text_table(rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> str:
    """Return aligned columns, the first to the left and the rest to the right, then the notes."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
        for first, *rest in rows
    ]
    return "\n".join([*lines, *(f"Warning: {note}" for note in notes)])
