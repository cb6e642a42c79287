"""Extract from a chapter just the statements that one verdict's check depends on.

This is a backward program slice. We call the result the verdict's *experiment*.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Mapping
from functools import cache

from nbformat import NotebookNode

from ..chapters import code_cells

_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_IMPORTS = (ast.Import, ast.ImportFrom)

# A chapter has dozens of experiments, so its syntax tree is cached. So are the names that each node
# reads and writes, below.
_parse = cache(ast.parse)


def experiment(
    chapter: NotebookNode, item: str, changes: Mapping[str, str], seen: str = "''"
) -> ast.Module:
    """A program that sets ``outcome = (holds, holds_corrected, seen)`` for the verdict ``item``.

    ``changes`` maps a variable's name to new code for the chapter's assignment to it. ``seen`` is
    an expression in the chapter's variables, which describes the result in words.
    """
    code = "\n".join(cell.source for cell in code_cells(chapter))
    before: list[ast.stmt] = []
    for statement in _parse(code).body:
        if call := _verdict(statement, item):
            break
        before.append(statement)
    else:
        raise ValueError(f"The chapter has no call of tb.verdict({item!r}, ...) at its top level")
    given = {keyword.arg: ast.unparse(keyword.value) for keyword in call.keywords}
    ending = f"outcome = ({given['holds']}), ({given.get('holds_corrected', False)}), ({seen})"

    changed = {}
    for name, text in changes.items():
        places = [s for s in before if isinstance(s, ast.Assign) and _writes(s) == {name}]
        if len(places) != 1:
            raise ValueError(f"{item}: {name} must be assigned once, not {len(places)} times")
        changed[name] = ast.Assign(places[0].targets, ast.parse(text, mode="eval").body)
        before[before.index(places[0])] = changed[name]
    kept = _needed([*before, *ast.parse(ending).body])
    if unused := [name for name, statement in changed.items() if statement not in kept]:
        raise ValueError(f"{item}: its check does not depend on {', '.join(unused)}")
    return ast.fix_missing_locations(ast.Module(kept, []))


def _verdict(statement: ast.stmt, item: str) -> ast.Call | None:
    match statement:
        case ast.Expr(ast.Call(ast.Attribute(attr="verdict"), [ast.Constant(name), *_]) as call):
            return call if name == item else None
    return None


def _needed(statements: list[ast.stmt]) -> list[ast.stmt]:
    """The last statement, and those on which it depends."""
    modules = {name for s in statements if isinstance(s, _IMPORTS) for name in _writes(s)}
    bodies: dict[str, set[str]] = {}
    inputs = []
    for statement in statements:
        for name in _writes(statement):
            bodies.pop(name, None)
        if isinstance(statement, ast.FunctionDef):
            # A function's body reads its globals when it is called, not when it is defined.
            bodies[statement.name] = _reads(statement)
            names = _reads(statement.args).union(*map(_reads, statement.decorator_list))
        else:
            names = _reads(statement)
        while more := set().union(*(bodies.get(name, set()) for name in names)) - names:
            names = names | more
        inputs.append(names)

    kept, wanted = [], {"outcome"}
    for statement, names in zip(statements[::-1], inputs[::-1], strict=True):
        if wanted & (_writes(statement) | (_alters(statement) - modules)):
            kept.append(statement)
            wanted = (wanted - _writes(statement)) | names
    return kept[::-1]


@cache
def _writes(node: ast.AST) -> set[str]:
    """The names that ``node`` binds in the scope in which it stands."""
    if isinstance(node, ast.Name):
        return {node.id} if isinstance(node.ctx, ast.Store) else set()
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, _IMPORTS):
        return {(alias.asname or alias.name).split(".")[0] for alias in node.names}
    if isinstance(node, (*_COMPREHENSIONS, ast.Lambda)):
        return set()
    return set().union(*map(_writes, ast.iter_child_nodes(node)))


@cache
def _alters(statement: ast.stmt) -> set[str]:
    """The names whose objects may be changed in place, as by ``a[i] = 1`` or ``a.append(1)``."""
    names = set()
    for node in [] if isinstance(statement, ast.FunctionDef) else ast.walk(statement):
        match node:
            case (
                ast.Expr(ast.Call(ast.Attribute(owner)))
                | ast.Subscript(owner, ctx=ast.Store())
                | ast.Attribute(owner, ctx=ast.Store())
            ):
                while isinstance(owner, ast.Subscript | ast.Attribute):
                    owner = owner.value
                if isinstance(owner, ast.Name):
                    names.add(owner.id)
    return names


@cache
def _reads(node: ast.AST) -> set[str]:
    """The names that ``node`` takes from the scope in which it stands."""
    if isinstance(node, ast.Name):
        return {node.id} if isinstance(node.ctx, ast.Load) else set()
    if isinstance(node, ast.For):
        return _reads(node.iter) | (_block(node.body + node.orelse) - _writes(node.target))
    names = set().union(*map(_reads, ast.iter_child_nodes(node)))
    if isinstance(node, ast.AugAssign):
        return names | _writes(node)
    if isinstance(node, _COMPREHENSIONS):
        bound = set().union(*(_writes(each.target) for each in node.generators))
        return (names - bound) | _reads(node.generators[0].iter)
    if isinstance(node, ast.FunctionDef | ast.Lambda):
        bound = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
        bound = bound.union(*map(_writes, ast.iter_child_nodes(node)))
        return (names - bound) | _reads(node.args)
    return names


def _block(statements: Iterable[ast.stmt]) -> set[str]:
    """The names that a block of statements reads before it has assigned them itself."""
    names: set[str] = set()
    bound: set[str] = set()
    for statement in statements:
        names |= _reads(statement) - bound
        bound |= _writes(statement)
    return names
