"""All code in the README, the manual, the docstrings and examples/ runs."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from support.process import ROOT, run

import cmc

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
PUBLIC = {name: getattr(cmc, name) for name in cmc.__all__ if name != "__version__"}
PUBLIC["Random"] = cmc.random.Random


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if python_blocks(p)], ids=lambda page: page.name)
def test_page(page, tmp_path):
    code = f"import os; os.chdir({str(tmp_path)!r})\n" + "\n".join(python_blocks(page))
    assert "Warning" not in run(code, MPLBACKEND="agg")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
@pytest.mark.long
def test_example(path):
    setup = f"import runpy, sys; sys.path.insert(0, {str(path.parent)!r})"
    output = run(f"{setup}; runpy.run_path({str(path)!r}, run_name='__main__')")
    assert output
    assert "Warning" not in output


def test_the_index_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/index.md").read_text(encoding="utf-8")))
    assert PUBLIC.keys() <= listed


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings(name):
    thing = PUBLIC[name]
    assert ">>>" in thing.__doc__
    owners = [c for c in getattr(thing, "__mro__", ()) if c.__module__.startswith("cmc")]
    members = [m for owner in owners for key, m in vars(owner).items() if key[0] != "_"]
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for member in thing, *members:
        text = inspect.getdoc(getattr(member, "__func__", member)) or ""
        # The methods of Random are the standard library's, and so is their manual.
        assert ">>>" in text or not inspect.isroutine(member) or name == "Random", member
        runner.run(doctest.DocTestParser().get_doctest(text, {"cmc": cmc, "np": np}, name, None, 0))
    plt.close("all")
    assert runner.failures == 0
