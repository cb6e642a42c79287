"""Rewrite the textbook's ``d_dx(n*d_dx(a))`` as ``divergence(n*gradient(a))``, to offer as advice.

The rewriting works on the text as typed, so the offer is in the user's own names and spelling.
"""

import ast

from .names import DERIVATIVES, DRIFTS
from .notation import Tree, chain


def derivatives_in(node: ast.expr) -> set[str]:
    """The kinds of derivative that occur anywhere in ``node``."""
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)} & set(DERIVATIVES)


def order_of(node: ast.expr) -> int:
    """The order of the highest derivative in ``node``."""
    if not derivatives_in(node):
        return 0
    match node:
        case ast.Call(func=ast.Name(id="laplace"), args=[argument]):
            return 2 + order_of(argument)
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in DERIVATIVES:
            return 1 + order_of(argument)
    return max(map(order_of, _operands(node)))


def is_linear(flux: ast.expr) -> bool:
    """Whether each term of ``flux`` has at most one first derivative, as a plain factor."""
    if not derivatives_in(flux) or _is_first_derivative(flux):
        return True
    if _is_sum(flux) or isinstance(flux, ast.UnaryOp):
        return all(map(is_linear, _operands(flux)))
    if not _is_product(flux):
        return False
    factors = chain(flux, ast.Mult, ast.Div)
    carriers = [(divided, factor) for divided, factor in factors if derivatives_in(factor)]
    divided, carrier = carriers[0]
    return len(carriers) == 1 and not divided and is_linear(carrier)


def as_divergence(tree: Tree, flux: ast.expr, drift: str) -> str:
    """Text for the derivative of ``flux``, which has first derivatives in it and `is_linear`.

    The terms that have one go into a divergence. Any others are drift, and go into ``drift``, which
    is ``d_dx`` or ``d_dy``.
    """
    if _is_first_derivative(flux):
        return f"laplace({_argument(tree, flux)})"
    diffusion = f"divergence({_part(tree, flux, with_gradient=True)})"
    carried = _part(tree, flux, with_gradient=False)
    if not carried:
        return diffusion
    return f"({diffusion} + {drift}({carried}))"


def _part(tree: Tree, node: ast.expr, *, with_gradient: bool) -> str:
    """The terms of ``node`` that have a gradient, or those that have none. ``""`` if none do."""
    if not derivatives_in(node):
        if with_gradient:
            return ""
        return _typed(tree, node)
    if _is_first_derivative(node):
        if with_gradient:
            return f"gradient({_argument(tree, node)})"
        return ""
    if _is_sum(node):
        return _part_of_sum(tree, node, with_gradient=with_gradient)

    # In a product, only the factor that has the derivative changes.
    carrier = next(each for each in _operands(node) if derivatives_in(each))
    part = _part(tree, carrier, with_gradient=with_gradient)
    if not part:
        return ""
    start, end = tree.span(node)
    carrier_start, carrier_end = tree.span(carrier)
    text = tree.source.text
    return text[start:carrier_start] + part + text[carrier_end:end]


def _part_of_sum(tree: Tree, node: ast.expr, *, with_gradient: bool) -> str:
    text = ""
    for subtracted, term in chain(node, ast.Add, ast.Sub):
        part = _part(tree, term, with_gradient=with_gradient)
        if not part:
            continue
        if _is_sum(term):
            part = f"({part})"
        if text and subtracted:
            text += " - "
        elif text:
            text += " + "
        elif subtracted:
            text = "-"
        text += part
    return text


def _operands(node: ast.expr) -> list[ast.expr]:
    """The children of a node, or all the terms of a sum, or all the factors of a product."""
    if _is_sum(node):
        return [term for _, term in chain(node, ast.Add, ast.Sub)]
    if _is_product(node):
        return [factor for _, factor in chain(node, ast.Mult, ast.Div)]
    return [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]


def _is_sum(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)


def _is_product(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div)


def _is_first_derivative(node: ast.expr) -> bool:
    match node:
        case ast.Call(func=ast.Name(id=name)):
            return name in (*DRIFTS, "gradient")
    return False


def _argument(tree: Tree, call: ast.expr) -> str:
    _, argument = _operands(call)
    return _typed(tree, argument)


def _typed(tree: Tree, node: ast.expr) -> str:
    start, end = tree.span(node)
    return tree.source.text[start:end]
