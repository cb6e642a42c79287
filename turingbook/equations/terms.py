"""Sort the terms of a syntax tree into reaction, Laplacians, fluxes and drift."""

import ast
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import sympy
from sympy import Expr

from ..errors import ModelError
from . import constants
from .algebra import Algebra
from .constants import Refusal
from .names import DERIVATIVES, DRIFTS, Names
from .nested_drift import as_divergence, derivatives_in, is_linear, order_of
from .notation import Tree, chain
from .unsupported import ADVICE

Terms = tuple[tuple[Expr, ...], ...]

_CONSTANTS = {"pi": sympy.pi, "E": sympy.E}


@dataclass(frozen=True)
class Equation:
    """``∂w/∂t = reaction + Σ a ∇²e + Σ a ∇·(mobility ∇e) + Σ a ∂e/∂x + Σ a ∂e/∂y``.

    Terms are in the order written. No coefficient ``a`` depends on a species.

    Attributes
    ----------
    reaction
        The terms without derivatives.
    laplacians
        Pairs ``(a, e)``.
    fluxes
        Triples ``(a, mobility, e)``. Of the factors before the divergence, ``a`` holds only those
        that depend on position. The others are moved inside, into the mobility.
    drifts
        The pairs ``(a, e)`` along ``x``, and those along ``y``.
    """

    reaction: Expr
    laplacians: Terms = ()
    fluxes: Terms = ()
    drifts: tuple[Terms, Terms] = ((), ())

    @property
    def moves(self) -> bool:
        """Whether it has any term of transport."""
        return len(self.parts()) > 1

    def parts(self) -> list[Expr]:
        """Every expression. The reaction is the first, and the others are those of transport."""
        terms = self.laplacians + self.fluxes + self.drifts[0] + self.drifts[1]
        return [self.reaction, *(part for term in terms for part in term)]

    def map(self, change: Callable[[Expr], Expr]) -> "Equation":
        """The equation with ``change`` applied to each of its expressions."""

        def changed(terms: Terms) -> Terms:
            return tuple(tuple(map(change, term)) for term in terms)

        laplacians = changed(self.laplacians)
        fluxes = changed(self.fluxes)
        drifts = (changed(self.drifts[0]), changed(self.drifts[1]))
        return Equation(change(self.reaction), laplacians, fluxes, drifts)


@dataclass(frozen=True)
class _Derivative:
    """One term with a derivative, ``factor*kind(of)``, such as ``d*laplace(u)``.

    If ``kind`` is ``"divergence"``, the term is ``outer*divergence(factor*gradient(of))`` instead.
    ``node`` is its place in the tree, for error messages.
    """

    kind: str
    factor: Expr
    of: Expr
    node: ast.expr
    outer: Expr = sympy.S.One


@dataclass(frozen=True)
class _Terms:
    """The value of a node: ``local``, which has no derivatives, plus the sum of ``derivatives``."""

    local: Expr = sympy.S.Zero
    derivatives: tuple[_Derivative, ...] = ()


def split_terms(tree: Tree, names: Names) -> Equation:
    """Turn a syntax tree into an `Equation`. Derivatives that are plainly zero are left out."""
    reader = _Reader(tree, names)
    terms = reader.read(tree.root)
    found: dict[str, list[tuple[Expr, ...]]] = {kind: [] for kind in DERIVATIVES}
    for term in terms.derivatives:
        if term.kind == "gradient":
            raise reader.error(term.node, "is a vector outside any divergence", ADVICE["drift"])
        if term.factor == 0 or not reader.depends(term.of, reader.species | reader.position):
            continue
        if term.kind == "divergence":
            found[term.kind].append((term.outer, term.factor, term.of))
        else:
            found[term.kind].append((term.factor, term.of))
    equation = Equation(
        reaction=terms.local,
        laplacians=tuple(found["laplace"]),
        fluxes=tuple(found["divergence"]),
        drifts=(tuple(found["d_dx"]), tuple(found["d_dy"])),
    )
    return equation.map(reader.algebra.reveal)


class _Reader:
    """Evaluates a syntax tree from the leaves up, giving `_Terms` for each node."""

    def __init__(self, tree: Tree, names: Names) -> None:
        self.tree = tree
        self.names = names
        self.species = {sympy.Symbol(name) for name in names.species}
        self.position = {sympy.Symbol(name) for name in "xy" if not names.find(name)}
        self.algebra = Algebra()

    def quote(self, node: ast.expr) -> str:
        return self.tree.source.quote(*self.tree.span(node))

    def error(self, node: ast.expr, fault: str, remedy: str) -> ModelError:
        cause = f"'{self.quote(node)}' {fault}"
        return self.tree.source.error(*self.tree.span(node), cause, remedy)

    def depends(self, expression: Expr, symbols: set[sympy.Symbol]) -> bool:
        return not symbols.isdisjoint(self.algebra.reveal(expression).free_symbols)

    def read(self, node: ast.expr) -> _Terms:
        """Evaluate a node. Only the kinds of node listed here are accepted."""
        try:
            match node:
                case ast.Name():
                    return _Terms(self.leaf(node))
                case ast.UnaryOp(op=ast.UAdd()):
                    return self.read(node.operand)
                case ast.UnaryOp(op=ast.USub()):
                    return self.scale(self.read(node.operand), [sympy.S.NegativeOne])
                case ast.BinOp(op=ast.Add() | ast.Sub()):
                    return self.sum(node)
                case ast.BinOp(op=ast.Mult() | ast.Div()):
                    return self.product(node)
                case ast.BinOp(op=ast.Pow()):
                    base = self.local(node.left)
                    exponent = self.local(node.right)
                    return _Terms(self.algebra.power(base, exponent))
                case ast.Call(func=ast.Name(id=name)) if name in DERIVATIVES:
                    return self.derivative(name, node)
                case ast.Call(func=ast.Name(id=name)):
                    return _Terms(self.algebra.call(name, [*map(self.local, node.args)]))
            raise Refusal("cannot be read", "Use numbers, names, + - * / ^ and functions.")
        except Refusal as refusal:
            raise self.error(node, *refusal.args) from None

    def local(self, node: ast.expr, remedy: str = ADVICE["transport"]) -> Expr:
        """Evaluate a node that must not contain a derivative, such as a denominator."""
        terms = self.read(node)
        if terms.derivatives:
            inner = self.quote(terms.derivatives[0].node)
            raise Refusal(f"uses '{inner}' where no derivative may stand", remedy)
        return terms.local

    def leaf(self, node: ast.Name) -> Expr:
        token = self.tree.token(node)
        if token.kind == "number":
            return constants.checked(sympy.Rational(*Fraction(token.value).as_integer_ratio()))
        if token.kind == "constant":
            return _CONSTANTS[token.value]
        return sympy.Symbol(token.value)

    def scale(self, terms: _Terms, factors: list[Expr]) -> _Terms:
        """Multiply every term by ``factors``.

        A factor moves inside a divergence unless it depends on position.
        """
        multiply = self.algebra.multiply
        uneven = [factor for factor in factors if self.depends(factor, self.position)]
        even = [factor for factor in factors if factor not in uneven]

        def times(term: _Derivative) -> _Derivative:
            if term.kind != "divergence":
                return replace(term, factor=multiply([term.factor, *factors]))
            outer = multiply([term.outer, *uneven])
            return replace(term, factor=multiply([term.factor, *even]), outer=outer)

        return _Terms(multiply([terms.local, *factors]), tuple(map(times, terms.derivatives)))

    def sum(self, node: ast.expr) -> _Terms:
        parts = []
        for subtracted, operand in chain(node, ast.Add, ast.Sub):
            part = self.read(operand)
            if subtracted:
                part = self.scale(part, [sympy.S.NegativeOne])
            parts.append(part)
        derivatives = tuple(term for part in parts for term in part.derivatives)
        return _Terms(self.algebra.add(part.local for part in parts), derivatives)

    def product(self, node: ast.expr) -> _Terms:
        factors = []
        carriers = []  # the operands that have derivatives
        for divided, operand in chain(node, ast.Mult, ast.Div):
            if divided:
                factors.append(self.algebra.power(self.local(operand), sympy.S.NegativeOne))
                continue
            part = self.read(operand)
            if part.derivatives:
                carriers.append(part)
            else:
                factors.append(part.local)
        if not carriers:
            return _Terms(self.algebra.multiply(factors))
        if len(carriers) > 1:
            raise Refusal("multiplies two derivatives", ADVICE["whole_flux"])
        (terms,) = carriers
        outside = {term.kind for term in terms.derivatives} - {"gradient"}
        if outside and self.depends(self.algebra.multiply(factors), self.species):
            if outside <= set(DRIFTS):
                order = "first"
                flux = "d_dx(u*v), or d_dx(u^2/2) for u*u_x"
            else:
                order = "second"
                flux = "divergence(u*gradient(v)) or laplace(u*v)"
            fault = f"multiplies a {order} derivative by a species, which no flux does"
            raise Refusal(fault, f"Write the flux that is meant, such as {flux}.")
        return self.scale(terms, factors)

    def derivative(self, name: str, node: ast.Call) -> _Terms:
        inner = derivatives_in(node.args[0])
        is_in_drift = name in DRIFTS and bool(inner)
        is_drift_in_flux = name == "divergence" and not inner.isdisjoint(DRIFTS)
        if is_in_drift or is_drift_in_flux:
            raise Refusal("has one derivative inside another", self.nesting_advice(node))
        if name != "divergence":
            # What to say if the argument has a derivative of its own.
            if name == "laplace" or inner & {"laplace", "divergence"}:
                remedy = ADVICE["higher"]
            else:
                remedy = ADVICE["transport"]
            term = _Derivative(name, sympy.S.One, self.local(node.args[0], remedy), node)
            return _Terms(derivatives=(term,))
        flux = self.read(node.args[0])
        if flux.local != 0 or {term.kind for term in flux.derivatives} != {"gradient"}:
            raise Refusal("needs one gradient in every term of its flux", ADVICE["flux"])
        terms = (_Derivative(name, term.factor, term.of, node) for term in flux.derivatives)
        return _Terms(derivatives=tuple(terms))

    def nesting_advice(self, node: ast.Call) -> str:
        """What to write for a second derivative that is spelt with ``d_dx`` or ``d_dy``."""
        (flux,) = node.args
        if order_of(node) > 2:
            return ADVICE["higher"]
        drifts = derivatives_in(node) & set(DRIFTS)
        if len(drifts) > 1:
            return ADVICE["mixed"]
        (drift,) = drifts
        if not is_linear(flux):
            return ADVICE["flux"]
        offer = " ".join(as_divergence(self.tree, flux, drift).split())
        for name in self.names.species:
            if offer == f"laplace({name})":
                offer += f" for {name}_{drift[-1] * 2}"
        return f"Write {offer}. {ADVICE['one_divergence']}"
