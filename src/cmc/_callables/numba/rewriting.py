"""Turns idioms that Numba cannot compile, or compiles slowly, into ones that mean the same."""

import ast
import copy
import inspect
import itertools
from collections.abc import Hashable, Iterator, Sequence
from enum import Enum
from types import CellType, CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from cmc._callables.numba.helpers import look_up
from cmc._callables.numba.syntax import tree_of
from cmc._callables.references import closure_of, is_library

DRAWS_FROM_ITEMS = {"choice", "choices", "sample"}
# Each as a loop: the start, the step for a value, and the end.
REDUCTIONS = {
    "sum": ("_total = 0", "_total += {}", "return _total"),
    "any": ("pass", "if {}: return True", "return False"),
    "all": ("pass", "if not {}: return False", "return True"),
}


def _parse(text: str, at: ast.AST) -> list[ast.stmt]:
    """Return some statements, all of which stand at the line of a node."""
    statements = ast.parse(text).body
    for statement in statements:
        for node in ast.walk(statement):
            ast.copy_location(node, at)
    return statements


def _call(f: ast.expr, *args: ast.expr) -> ast.expr:
    return ast.Call(f, list(args), [])


class _Rewriter(ast.NodeTransformer):
    """Rewrites one function. `constants` are the globals that it adds."""

    def __init__(self, f: FunctionType) -> None:
        code = f.__code__
        outer = f.__globals__ | dict(zip(code.co_freevars, closure_of(f), strict=True))
        local = {*code.co_varnames, *code.co_cellvars}
        self._known = {name: value for name, value in outer.items() if name not in local}
        self._local, self._package = local, f.__globals__.get("__package__")
        self._numbers = itertools.count()
        self.constants: dict[str, Any] = {}
        self._hoisted: list[ast.stmt] | None = None  # what goes before the present statement

    def _constant(self, value: Any) -> ast.expr:
        self.constants[name := f"_constant_{len(self.constants)}"] = value
        return ast.Name(name, ast.Load())

    def _global(self, node: ast.expr, kind: type) -> Any:
        value = self._known.get(node.id) if isinstance(node, ast.Name) else None
        return value if isinstance(value, kind) else None

    def _afresh(self, node: ast.expr) -> ast.expr:
        """Return a list for a global one, which is otherwise frozen into something else."""
        return _call(ast.Name("list", ast.Load()), node) if self._global(node, list) else node

    def _look_up(self, table: dict[Any, Any], *key_and_default: ast.expr) -> ast.expr:
        frozen = map(self._constant, (look_up, list(table), list(table.values())))
        return _call(*frozen, *key_and_default)

    def visit(self, node: ast.AST) -> Any:
        outer = self._hoisted
        if isinstance(node, ast.stmt):
            hoisted: list[ast.stmt] = []
            self._hoisted = hoisted
            result = super().visit(node)
            self._hoisted = outer
            return [*hoisted, result]
        if isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp | ast.SetComp):
            self._hoisted = None  # since a loop outside could not see their variables
        result = super().visit(node)
        self._hoisted = outer
        return ast.copy_location(result, node)

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> ast.stmt:
        names: dict[str, Any] = {}
        exec(ast.unparse(node), {"__package__": self._package}, names)
        self.constants |= names
        return ast.copy_location(ast.Pass(), node)

    visit_ImportFrom = visit_Import

    def visit_While(self, node: ast.While) -> ast.AST:
        test = node.test
        if (
            isinstance(test, ast.Compare)
            and isinstance(test.left, ast.NamedExpr)
            and not node.orelse
        ):
            name, value, test.left = test.left.target.id, test.left.value, test.left.target
            steps = f"{name} = {ast.unparse(value)}\nif not ({ast.unparse(test)}): break"
            node.test, node.body = ast.Constant(True), [*_parse(steps, node), *node.body]
        return self.generic_visit(node)

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> ast.AST:
        return self.generic_visit(ast.ListComp(node.elt, node.generators))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        """Freeze a setting, such as ``config.rate``, as Numba does a module's."""
        owner = self._global(node.value, object)
        kind = owner if isinstance(owner, type) else type(owner)
        is_settings = not is_library(kind.__module__) or kind is SimpleNamespace
        if is_settings and isinstance(node.ctx, ast.Load) and not issubclass(kind, Enum):
            setting = inspect.getattr_static(owner, node.attr, None)
            if isinstance(setting, int | float | str | list | tuple | np.ndarray | np.generic):
                return self._constant(setting)
        return self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        node.left, node.right = self._afresh(node.left), self._afresh(node.right)
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        table = self._global(node.comparators[-1], dict)
        if table and isinstance(node.ops[-1], ast.In | ast.NotIn):
            node.comparators[-1] = self._constant(list(table))
        return self.generic_visit(node)

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load):
            return node
        if table := self._global(node.value, dict):
            if isinstance(node.slice, ast.Constant) and node.slice.value in table:
                return self._constant(table[node.slice.value])
            return self._look_up(table, node.slice)
        if isinstance(node.slice, ast.Slice):
            node.value = self._afresh(node.value)
        return node

    def _as_loop(self, name: str, values: ast.GeneratorExp | ast.ListComp) -> ast.expr:
        """Return a call of a local function that reduces the values without storing them."""
        assert self._hoisted is not None
        (start, step, end), lines = REDUCTIONS[name], []
        for part in values.generators:
            lines += [f"for {ast.unparse(part.target)} in {ast.unparse(part.iter)}:"]
            lines += [f"if {ast.unparse(condition)}:" for condition in part.ifs]
        lines.append(step.format(f"({ast.unparse(values.elt)})"))
        body = [start, *(" " * depth + line for depth, line in enumerate(lines)), end]
        label = f"_{name}_{values.lineno}_{next(self._numbers)}"
        text = "\n ".join([f"def {label}():", *body])
        hoisted = self._hoisted
        hoisted += self.visit(*_parse(text, values))
        return _call(ast.Name(label, ast.Load()))

    def _is_reduction(self, node: ast.Call) -> bool:
        name = getattr(node.func, "id", None)
        plain = name in REDUCTIONS and name not in self._known and name not in self._local
        lone = len(node.args) == 1 and not node.keywords
        # Over a list, `any` and `all` evaluate everything, which may have effects.
        kinds = ast.GeneratorExp | ast.ListComp if name == "sum" else ast.GeneratorExp
        return plain and lone and self._hoisted is not None and isinstance(node.args[0], kinds)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        f: Any = node.func
        if self._is_reduction(node):
            values: Any = node.args[0]
            return self._as_loop(f.id, values)
        self.generic_visit(node)
        name = getattr(f, "attr", getattr(f, "id", None))
        if name in DRAWS_FROM_ITEMS:  # a tuple costs no allocation
            node.args = [_as_tuple(argument) for argument in node.args]
            for keyword in node.keywords:
                keyword.value = _as_tuple(keyword.value)
        if isinstance(f, ast.Attribute) and (table := self._global(f.value, dict)):
            if name == "get" and len(node.args) == 2:
                return self._look_up(table, *node.args)
            if name in ("keys", "values", "items"):
                return self._constant(list(getattr(table, name)()))
        if isinstance(f, ast.Attribute) and name in ("copy", "count", "index"):
            f.value = self._afresh(f.value)
        if name == "list" and len(node.args) == 1 and (table := self._global(node.args[0], dict)):
            node.args = [self._constant(list(table))]
        return node


def _as_tuple(node: ast.expr) -> ast.expr:
    if not (isinstance(node, ast.List) and 0 < len(node.elts) <= 64):
        return node
    if any(isinstance(part, ast.Starred | ast.List) for part in node.elts):
        return node
    return ast.Tuple(node.elts, ast.Load())


def _entries(node: ast.expr | None) -> dict[Any, ast.expr]:
    """Return those of a dict that is written out, and otherwise none."""
    if isinstance(node, ast.Dict) and all(isinstance(key, ast.Constant) for key in node.keys):
        return {
            vars(key)["value"]: value for key, value in zip(node.keys, node.values, strict=True)
        }
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "dict" and not node.args:
        return {keyword.arg: keyword.value for keyword in node.keywords}
    return {}


def _return_tuples(body: list[ast.stmt], keys: Sequence[Hashable]) -> bool:
    """Make each dict that is returned a tuple, which costs nothing, if all are written out."""
    returns = [node for part in body for node in ast.walk(part) if isinstance(node, ast.Return)]
    if not keys or any(list(_entries(node.value)) != list(keys) for node in returns):
        return False
    for node in returns:
        node.value = ast.Tuple(list(_entries(node.value).values()), ast.Load())
    return True


def _inner(code: CodeType) -> Iterator[CodeType]:
    return (constant for constant in code.co_consts if isinstance(constant, CodeType))


def rewritten(f: FunctionType, keys: Sequence[Hashable] = ()) -> tuple[FunctionType, bool]:
    """Return a function that does what f does, which without its source is f.

    Also return whether it gives a tuple in place of a dict with these keys.
    """
    if (tree := tree_of(f)) is None:
        return f, False
    tree, code, rewriter = copy.deepcopy(tree), f.__code__, _Rewriter(f)
    body: list[ast.stmt] = [ast.Return(tree.body)] if isinstance(tree, ast.Lambda) else tree.body
    # Numba knows defaults only for parameters that may be positional.
    parameters = [*code.co_varnames[: code.co_argcount]]
    defaults, keywords = f.__defaults__ or (), f.__kwdefaults__ or {}
    if tree.args.vararg or tree.args.kwarg or len(keywords) < code.co_kwonlyargcount:
        return f, False
    gives_tuples = _return_tuples(body, keys)
    parameters, defaults = [*parameters, *keywords], (*defaults, *keywords.values())

    text = f"def outer({', '.join(code.co_freevars)}):\n def _inner({', '.join(parameters)}): pass"
    outer: Any = _parse(text, tree)[0]
    located = (ast.copy_location(s, tree) if not hasattr(s, "lineno") else s for s in body)
    outer.body[0].body = [new for statement in located for new in rewriter.visit(statement)]
    module = ast.fix_missing_locations(ast.Module([outer], []))
    (new,) = _inner(next(_inner(compile(module, code.co_filename, "exec", dont_inherit=True))))
    values = dict(zip(code.co_freevars, closure_of(f), strict=True))
    cells = tuple(CellType(values[name]) for name in new.co_freevars)
    new = new.replace(co_name=code.co_name, co_qualname=code.co_qualname)
    namespace = f.__globals__ | rewriter.constants
    return FunctionType(new, namespace, f.__name__, defaults or None, cells), gives_tuples
