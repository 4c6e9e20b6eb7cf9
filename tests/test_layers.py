"""Each layer uses only those above it, and a type checker and `help` can read the entry points."""

import ast
import graphlib
import pydoc
import re
from pathlib import Path

import pytest

import cmc

PACKAGE = Path(cmc.__file__).parent
LAYERS = [
    "_compat",
    "",  # the small modules at the top, and the compiled ones
    "generator",
    "random",
    "_functions",
    "_runtime",
    "_trials",
    "distributions",
    "_learning",
    "results",
    "estimators",
    "estimators.methods",
    "entry points",
    "mcmc",
]
ENTRY_POINTS = {"estimators._api", "estimators._compare", "estimators._simulate"}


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
    if name not in ("__init__", "_upper")
}


def layer(name):
    place = "entry points" if name in ENTRY_POINTS else name.rpartition(".")[0]
    place = place.removesuffix(".compiled")
    return LAYERS.index("" if place == "_native" else place)


def upward(graph):
    return [(name, used) for name in graph for used in graph[name] if layer(used) > layer(name)]


def test_no_layer_uses_one_below_it():
    assert upward(GRAPH) == []
    assert upward({"estimators._estimator": {"estimators.methods._plain"}})


def test_no_import_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(GRAPH)


def test_the_pipeline_names_no_method():
    methods = {name for name in cmc.__all__ if hasattr(getattr(cmc, name), "_configure")}
    pipeline = [name for name in GRAPH if LAYERS[layer(name)] == "estimators"]
    for name in pipeline:
        used = {
            node.id for node in ast.walk(ast.parse(SOURCES[name])) if isinstance(node, ast.Name)
        }
        assert not used & methods, name
    assert len(pipeline) > 5


@pytest.mark.parametrize(
    "thing", [cmc.integrate, cmc.expectation, cmc.metropolis, cmc.default_rng, cmc.Normal.sample]
)
def test_help_shows_short_names(thing):
    signature = pydoc.plain(pydoc.render_doc(thing)).split("->")[0]
    assert len(signature) < 700
    assert not re.search(r"numpy\._typing|Union", signature)
