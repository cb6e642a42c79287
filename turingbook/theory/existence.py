"""Say when a solution of the equations is an equilibrium, and gather what is then known there."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise, product

import sympy
from sympy import Expr

from .algebra.knowledge import Chart, Knowledge, Names
from .algebra.polynomials import Polynomial, TooLargeError, variable
from .algebra.ratios import Ratio, Rule
from .algebra.variables import Variables
from .elimination import Problem
from .notation import are_positive, is_zero, sides
from .regions import Region
from .results import Definition, Equation, Location, Root

_SHORT_VALUE = 2  # letters in a density that is written out wherever it occurs, such as K or d/b
_CHOICES = {1: 6, 2: 4, 3: 2}  # of the variable to eliminate by each of so many equations


@dataclass(frozen=True)
class Solution:
    """A solved ``problem``, with the ``region`` and the ``rates`` from which it came."""

    problem: Problem
    region: Region
    rates: tuple[Ratio, ...]
    absent: dict[Expr, Ratio]


@dataclass(frozen=True)
class Branch:
    """One equation that is left, and which of its roots is meant."""

    polynomial: Polynomial
    x: int | None = None  #: its unknown, if it is a polynomial in just one
    root: Root = Root.ANY
    slope: int = 0  #: the sign of its derivative at the root, if that is known


@dataclass(frozen=True)
class Candidate:
    """An equilibrium that may exist, with what is known there, and the values to write out."""

    location: Location
    knowledge: Knowledge
    values: dict[Expr, Ratio]
    region: Region
    is_isolated: bool


def candidates(
    solution: Solution, variables: Variables, stars: Sequence[sympy.Symbol]
) -> Iterator[Candidate]:
    """The equilibria of a solution: one for each root in radicals, unless it cannot exist."""
    try:
        known = _Existence(solution, (), variables, stars).about_parameters()
    except ZeroDivisionError:
        return
    choices = [_branches(each, solution.problem, known) for each in solution.problem.polynomials]
    for branches in product(*choices):
        with suppress(ZeroDivisionError):  # the rates are not defined at the solution
            candidate = _Existence(solution, branches, variables.copy(), stars).candidate()
            if candidate:
                yield candidate


def _branches(polynomial: Polynomial, problem: Problem, known: Knowledge) -> list[Branch]:
    variables = known.variables
    unknowns = [x for x in problem.unknowns if x in polynomial.variables]
    if len(unknowns) != 1 or not variables.hidden_in(polynomial).isdisjoint(problem.unknowns):
        return [Branch(polynomial)]
    (x,) = unknowns
    signs = [known.sign(Ratio.of(c)) for c in polynomial.coefficients(x)]
    if signs[-1] == -1:
        polynomial = -polynomial
        signs = [sign and -sign for sign in signs]
    if x not in variables.free:
        if Rule.solving(polynomial, x):
            return [Branch(polynomial, x, Root.ONLY)]
        if _has_one_positive_root(signs):
            return [Branch(polynomial, x, Root.ONLY, 1)]
    if polynomial.degree(x) != 2:
        return [Branch(polynomial, x)]
    if signs[-1] is None:
        return [Branch(polynomial, x, Root.FALLING, -1), Branch(polynomial, x, Root.RISING, 1)]
    return [Branch(polynomial, x, Root.SMALLER, -1), Branch(polynomial, x, Root.LARGER, 1)]


def _has_one_positive_root(signs: list[int | None]) -> bool:
    """Descartes' rule: whether the coefficients change sign once, whatever a doubtful one is."""
    signs = [sign for sign in signs if sign != 0]
    if signs[0] != -1 or signs[-1] != 1 or signs.count(None) > 1:
        return False
    return all((a or 0) <= (b or 0) for a, b in pairwise(signs))


class _Existence:
    def __init__(
        self,
        solution: Solution,
        branches: Sequence[Branch],
        variables: Variables,
        stars: Sequence[sympy.Symbol],
    ) -> None:
        self.solution = solution
        self.rules = solution.problem.rules
        self.unknowns = solution.problem.unknowns
        self.branches = branches
        self.variables = variables
        self.stars = stars
        self._typed = frozenset(x for rate in solution.rates for x in rate.variables)
        self.names = Names(variables)
        self.root_chart = Chart(variables)
        self.plain = Knowledge([self.root_chart], self.names)
        #: The value of each eliminated density, in the parameters and the unknowns that are left.
        self.closed = {rule.x: self._closed(rule.value) for rule in self.rules}

    def _wanted(self) -> list[Ratio]:
        """What must be positive: the eliminated densities, and the sides of the switches."""
        wanted = [value for x, value in self.closed.items() if x not in self.variables.free]
        return wanted + list(map(self._closed, self.solution.region.positive))

    def about_parameters(self) -> Knowledge:
        """What the parameters must satisfy, whichever roots are meant."""
        parts = map(self.plain.condition, self._wanted())
        return self.plain.assuming(*(part for part in parts if not self._has_unknown(part)))

    def candidate(self) -> Candidate | None:
        slopes = []
        for branch in self.branches:
            if branch.x is not None and branch.slope:
                slopes.append(branch.slope * Ratio.of(branch.polynomial.derivative(branch.x)))
        at_roots = Knowledge(self._root_charts(self.root_chart), self.names, slopes)
        # The choice of roots rests on the conditions on the parameters, so those must all stay.
        known = self.about_parameters()
        parts = at_roots.assuming(*known.facts).needed(self._wanted())
        if parts is None:
            return None
        found = self._in_parameters([*known.facts, *map(known.condition, parts)])
        if found is None:
            return None
        general, starred = found

        facts = [*general, *starred, *slopes, *self.solution.region.positive]
        densities = frozenset(map(self.variables.number, self.stars))
        knowledge = Knowledge(self._charts(), self.names, facts, densities)
        if knowledge.is_impossible():
            return None
        exists = are_positive([*general, *starred], self.variables)
        for branch in self.branches:
            if not self._has_unknown(Ratio.of(branch.polynomial)):
                exists &= is_zero(Ratio.of(branch.polynomial), self.variables)

        values = self.solution.absent | self._short_values()
        for rate in self.solution.region.expressions:
            self.variables.read(rate, values)  # raises ZeroDivisionError at a singular point
        point = [self.variables.write(values[s]) if s in values else s for s in self.stars]
        equations = [self._equation(branch, knowledge) for branch in self.branches]
        location = Location(
            point=tuple(point),
            equations=tuple(each for each in equations if each),
            densities=self._densities(knowledge),
            exists=exists,
            implicit=tuple(self.variables.meanings[x] for x in self._implicit()),
        )
        is_isolated = len(location.equations) >= len(self.unknowns)
        return Candidate(location, knowledge, values, self.solution.region, is_isolated)

    def _closed(self, ratio: Ratio) -> Ratio:
        """``ratio`` without the eliminated densities, as far as its size allows."""
        with suppress(TooLargeError):
            for rule in self.rules:
                ratio = self.variables.substitute(rule, ratio)
        return ratio

    def _has_unknown(self, ratio: Ratio) -> bool:
        used = ratio.variables | self.variables.hidden_in(ratio)
        return not used.isdisjoint([*self.unknowns, *self.closed])

    def _implicit(self) -> list[int]:
        solved = [branch.x for branch in self.branches if _has_radical(branch)]
        return [x for x in self.unknowns if x not in solved]

    def _short_values(self) -> dict[Expr, Ratio]:
        """The densities that are zero, or all of them if each is as short as a starred symbol."""
        values = {self.variables.meanings[x]: value for x, value in self.closed.items()}
        if self._is_short():
            return values
        return {star: value for star, value in values.items() if not value}

    def _is_short(self) -> bool:
        lengths = [value.length for value in self.closed.values()]
        return not self.unknowns and max(lengths, default=0) <= _SHORT_VALUE

    def _in_parameters(self, parts: list[Ratio]) -> tuple[list[Ratio], list[Ratio]] | None:
        """The conditions for real and positive roots, and for ``parts`` to be positive there.

        Those in the parameters alone come first, and then those that need the starred densities.
        """
        general = [part for part in parts if not self._has_unknown(part)]
        starred = [part for part in parts if self._has_unknown(part)]
        for x in self.unknowns:
            if x not in self.variables.free:
                starred.insert(0, Ratio.of(variable(x)))
        for branch in self.branches:
            if branch.x is None:
                continue
            if branch.root is Root.ONLY and _has_radical(branch):
                starred.remove(Ratio.of(variable(branch.x)))
                if rule := Rule.solving(branch.polynomial, branch.x):
                    general.append(rule.value)
            if branch.root is not Root.ANY:
                with suppress(TooLargeError):
                    general, starred = self._locate(branch, branch.x, general, starred)
        shortened = self.plain.conditions(general)
        if shortened is None:
            return None
        return shortened, starred

    def _locate(
        self, branch: Branch, x: int, general: list[Ratio], starred: list[Ratio]
    ) -> tuple[list[Ratio], list[Ratio]]:
        """Turn conditions such as ``x < K`` on a root into conditions on the parameters."""
        general = list(general)
        remaining = []
        real = []
        if branch.root is not Root.ONLY:
            real = [_discriminant(branch.polynomial, x)]
        for condition in starred:
            found = self._bound(branch, x, condition, self.plain.assuming(*general, *real))
            if found is None:
                remaining.append(condition)
                continue
            conditions, is_between_roots = found
            general += conditions
            if is_between_roots:
                real = []
        return general + real, remaining

    def _bound(
        self, branch: Branch, x: int, condition: Ratio, known: Knowledge
    ) -> tuple[list[Ratio], bool] | None:
        """What it takes for the root to be on one side of the point at which ``condition`` is zero.

        The flag says that the point is between two roots, so that they must be real.
        """
        if list(condition.powers.values()) != [1] or x not in condition.variables:
            return None
        linear = condition.numerator()
        rule = Rule.solving(linear, x)
        if not rule or rule.degree != 1 or self._has_unknown(rule.value):
            return None
        side = known.sign(Ratio.of(linear.derivative(x)))
        leading = Ratio.of(branch.polynomial.coefficients(x)[-1])
        opening = known.sign(leading)
        if not side or not opening:
            return None
        outside = opening * rule(Ratio.of(branch.polynomial))
        if branch.root is Root.ONLY:
            if known.sign(rule.value) != 1:
                return None
            return [-side * outside], False
        # This is positive if the parabola's vertex meets the condition.
        vertex = -side * opening * rule(Ratio.of(branch.polynomial.derivative(x)))
        if side * opening * branch.slope < 0:
            return [outside, vertex], False  # the other root then meets it too
        if known.needed([outside, vertex]) is None:
            return [-outside], True
        if known.sign(outside) == 1 or known.sign(vertex) == 1:
            return [vertex], False
        return None

    def _root_charts(self, start: Chart) -> list[Chart]:
        return _eliminations(start, [branch.polynomial for branch in self.branches])

    def _own_equations(self) -> list[Polynomial]:
        """The factor of each rate that is zero here, if only one can be."""
        evident = self.variables.cone()
        equations = []
        for rate in self.solution.rates:
            factors = [factor for factor in rate.zeros if evident.factor_sign(factor) is None]
            if len(factors) == 1:
                equations += factors
        return equations

    def _charts(self) -> list[Chart]:
        charts = [self.root_chart]
        if self._is_short():
            return charts
        # A rule may have put a closed form inside a function, where a reader expects the density.
        rules = [rule for rule in self.rules if self._is_readable(rule.value)]
        for rule in rules:
            charts += [chart.then(rule) for chart in charts]
        solved = charts[-1]
        charts += self._root_charts(solved)[1:]
        equations = self._own_equations() + self.variables.root_equations(self._typed)
        charts += _eliminations(self.root_chart, equations)[1:]
        return charts

    def _is_readable(self, ratio: Ratio) -> bool:
        """Whether the only functions in ``ratio`` are those of the rates."""
        return ratio.variables & self.variables.opaque <= self._typed

    def _equation(self, branch: Branch, knowledge: Knowledge) -> Equation | None:
        whole = Ratio.of(branch.polynomial)
        if not self._has_unknown(whole):
            return None
        if branch.x is None:
            return Equation(*sides(whole, self.variables))
        unknown = self.variables.meanings[branch.x]
        coefficients = [Ratio.of(c) for c in branch.polynomial.coefficients(branch.x)]
        written = tuple(map(self.variables.write, coefficients))
        radical = None
        if _has_radical(branch):
            radical = _radical(branch, branch.x, knowledge)
        left = sympy.Add(*(c * unknown**n for n, c in enumerate(written)))
        return Equation(left, sympy.S.Zero, unknown, written, branch.root, radical)

    def _densities(self, knowledge: Knowledge) -> tuple[Definition, ...]:
        """A formula for each eliminated density. One may use another, if that is shorter."""
        formulas = [*self.rules, *(Rule(x, value) for x, value in self.closed.items())]
        for equation in self._own_equations():
            for x in self.closed:
                if equation.degree(x) != 1 or not (rule := Rule.solving(equation, x)):
                    continue
                if all(knowledge.sign(Ratio.of(pole)) for pole in rule.value.poles):
                    formulas.append(rule)
        waiting = set(self.closed)
        definitions = []
        while waiting:
            ready = []
            for rule in formulas:
                used = rule.value.variables | self.variables.hidden_in(rule.value)
                if rule.x in waiting and waiting.isdisjoint(used):
                    ready.append(rule)
            best = min(ready, key=lambda rule: rule.value.length)
            waiting.remove(best.x)
            star = self.variables.meanings[best.x]
            definitions.append(Definition(star, knowledge.write(best.value)))
        return tuple(definitions)


def _eliminations(start: Chart, equations: Sequence[Polynomial]) -> list[Chart]:
    """``start``, and the charts that use any of the ``equations`` after it."""
    charts = [start]
    for equation in sorted(equations, key=len):
        most = _CHOICES.get(len(equations), 1)
        charts += [child for chart in charts for child in chart.using(equation, most)]
    return charts


def _has_radical(branch: Branch) -> bool:
    if branch.x is None or branch.root is Root.ANY:
        return False
    return branch.polynomial.degree(branch.x) == 2 or not branch.slope


def _discriminant(quadratic: Polynomial, x: int) -> Ratio:
    c, b, a = map(Ratio.of, quadratic.coefficients(x))
    return b**2 - 4 * a * c


def _radical(branch: Branch, x: int, knowledge: Knowledge) -> Expr:
    if not branch.slope and (rule := Rule.solving(branch.polynomial, x)):
        return knowledge.variables.write(rule.value) ** sympy.Rational(1, rule.degree)
    c, b, a = map(Ratio.of, branch.polynomial.coefficients(x))
    write = knowledge.variables.write
    if not b and (opening := knowledge.sign(a)):
        return opening * branch.slope * sympy.sqrt(write(-c / a))
    discriminant = write(b**2) + write(-4 * a * c)
    with suppress(TooLargeError):
        whole = _discriminant(branch.polynomial, x)
        if whole.length < b.length + a.length + c.length:
            discriminant = write(whole)
    top = write(-b) + branch.slope * sympy.sqrt(discriminant)
    return sympy.Mul(top, 1 / write(2 * a))
