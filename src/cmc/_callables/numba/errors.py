"""Boils Numba's errors down to the line at fault."""

import linecache
import os
import re
from collections.abc import Collection
from types import CodeType

PLACES = re.compile(r'File "([^"\n]+)", line (\d+)|(?:at|from) (\S[^\n]*?) \((\d+)\)')
NOISE = re.compile(
    r"\x1b\[[\d;]*m|Failed in \w+ mode pipeline \(.*\)|Raised from .*| at 0x[0-9a-f]+"
)


def _place(text: str, files: Collection[str], code: CodeType | None) -> tuple[str, int] | None:
    """Return the innermost line of the user's that an error mentions, or where the trial starts."""
    known = {os.path.realpath(file): file for file in files}
    for match in PLACES.finditer(text):
        if file := known.get(os.path.realpath(match[1] or match[3])):
            return file, int(match[2] or match[4])
    return code and (code.co_filename, code.co_firstlineno)


def _reason(text: str) -> str:
    lines = [line.strip() for line in NOISE.sub("", text).splitlines() if line.strip()] or [""]
    if lines[0].startswith("No implementation of function") and len(lines) > 1:
        return f"it has no {lines[1].removeprefix('>>> '):.160}"
    return re.sub(r"Module\(<module '([\w.]+)'.*?>\)", r"\1", lines[0])[:200].rstrip(".:")


def cannot_compile(error: Exception, files: Collection[str], code: CodeType | None) -> TypeError:
    """Return a short error in place of Numba's."""
    text, where = re.sub(r"\x1b\[[\d;]*m", "", str(error)), ""
    if place := _place(text, files, code):
        line = linecache.getline(*place).strip()
        where = f", at line {place[1]} of {os.path.basename(place[0])}" + f" ({line:.100})" * bool(
            line
        )
    return TypeError(
        f"Numba cannot compile trial{where}: {_reason(text) or type(error).__name__}. Leave out "
        "jit=True to run it as it is"
    )
