"""Fingerprints of code, blind to comments, docstrings, layout and the version of Python."""

from __future__ import annotations

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any


def digest(*parts: Any) -> str:
    """A short hash of syntax trees, and of anything else by its ``repr``."""
    return hashlib.sha256(repr(_plain(list(parts))).encode()).hexdigest()[:16]


def _plain(node: Any) -> Any:
    if isinstance(node, list):
        return [_plain(each) for each in node if not _is_docstring(each)]
    if not isinstance(node, ast.AST):
        return node
    fields = {name: _plain(value) for name, value in ast.iter_fields(node)}
    return type(node).__name__, [(k, v) for k, v in fields.items() if v is not None and v != []]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def module_digest(path: Path) -> str:
    """The digest of a module, and of those of its package that it imports, directly or not."""
    digests: dict[Path, str] = {}
    waiting = [path]
    while waiting:
        if (each := waiting.pop()) not in digests:
            digests[each], imports = _read(each.read_text(encoding="utf-8"))
            waiting += _imported(each, imports)
    return digest(*(digests[each] for each in sorted(digests)))


@cache
def _read(source: str) -> tuple[str, list[ast.ImportFrom]]:
    tree = ast.parse(source)
    nodes = ast.walk(tree)
    return digest(tree), [node for node in nodes if isinstance(node, ast.ImportFrom) and node.level]


def _imported(path: Path, imports: list[ast.ImportFrom]) -> Iterator[Path]:
    for node in imports:
        base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
        modules = [base.with_suffix(".py"), base / "__init__.py"]
        modules += [base / f"{alias.name}.py" for alias in node.names]
        yield from filter(Path.is_file, modules)
