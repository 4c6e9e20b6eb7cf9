"""Each layer uses only earlier ones, and `help` can read the entry points."""

import ast
import graphlib
import pydoc
import re
from pathlib import Path

import pytest

import cmc

PACKAGE = Path(cmc.__file__).parent
# A subpackage that is not listed belongs to the layer of its parent.
LAYERS = [
    "_native",
    "_core",
    "generator",
    "random",
    "_callables",
    "_runtime",
    "distributions",
    "_qmc",
    "_adaptation",
    "diagnostics",
    "results",
    "estimators.domains",
    "estimators.pipeline",
    "estimators.methods",
    "estimators",
    "simulation",
    "mcmc",
    "_compat",
]


def module_name(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


def imports(source):
    """Yield what a source imports from cmc, within functions and for type checkers too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("cmc"):
            for full in node.module, *(f"{node.module}.{alias.name}" for alias in node.names):
                yield full.removeprefix("cmc.")


SOURCES = {module_name(path): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
GRAPH = {
    name: set(imports(source)) & SOURCES.keys()
    for name, source in SOURCES.items()
    if name not in ("__init__", "_exports")
}


def layer(name):
    return next(i for i, place in enumerate(LAYERS) if name.startswith(f"{place}."))


def upward(graph):
    """Return the imports of a later layer, other than of the readers of older files."""
    pairs = ((name, used) for name in graph for used in graph[name])
    return [(a, b) for a, b in pairs if layer(a) < layer(b) < LAYERS.index("_compat")]


def test_no_layer_uses_one_below_it():
    assert upward(GRAPH) == []
    assert upward({"estimators.pipeline.estimator": {"estimators.methods.plain"}})


def test_no_import_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(GRAPH)


def test_only_the_exports_lie_loose_at_the_top():
    assert {path.name for path in PACKAGE.glob("*.py")} == {"__init__.py", "_exports.py"}


@pytest.mark.parametrize(
    "thing", [cmc.integrate, cmc.expectation, cmc.metropolis, cmc.default_rng, cmc.Normal.sample]
)
def test_help_shows_short_names(thing):
    signature = pydoc.plain(pydoc.render_doc(thing)).split("->")[0]
    assert len(signature) < 700
    assert not re.search(r"numpy\._typing|Union", signature)
