"""Say when a solution of the equations is an equilibrium, and gather what is then known there."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from .algebra.knowledge import Chart, Knowledge, Names
from .algebra.polynomials import Polynomial, TooLargeError, variable
from .algebra.ratios import Ratio, Rule
from .algebra.variables import Variables
from .elimination import Problem
from .notation import are_positive, is_positive, is_zero, sides
from .regions import Region
from .results import Definition, Equation, Location, Root
from .roots import Bound, Branch, branches

_SHORT_VALUE = 2  # letters in a density that is written out wherever it occurs, such as K or d/b
_LONGEST_BOUND = 40  # letters; a longer condition on the parameters is left on the starred density
_CHOICES = {1: 6, 2: 4, 3: 2}  # of the variable to eliminate by each of so many equations


@dataclass(frozen=True)
class Solution:
    """A solved ``problem``, with the ``region`` and the ``rates`` from which it came."""

    problem: Problem
    region: Region
    rates: tuple[Ratio, ...]
    absent: dict[Expr, Ratio]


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
    problem = solution.problem
    if solution.region.zero and len(problem.equations) > len(problem.unknowns):
        return  # an equilibrium exactly on a switch is a borderline case
    with suppress(ZeroDivisionError):  # the rates are not defined at the solution
        choices = _Existence(solution, variables, stars).choices_of_roots()
        for chosen in product(*choices):
            candidate = _Existence(solution, variables.copy(), stars).candidate(chosen)
            if candidate:
                yield candidate


class _Existence:
    def __init__(
        self, solution: Solution, variables: Variables, stars: Sequence[sympy.Symbol]
    ) -> None:
        self.solution = solution
        self.rules = solution.problem.rules
        self.unknowns = solution.problem.unknowns
        self.polynomials = solution.problem.polynomials
        self.variables = variables
        self.stars = stars
        self._typed = frozenset(x for rate in solution.rates for x in rate.variables)
        self.names = Names(variables)
        self.root_chart = Chart(variables)
        self.plain = Knowledge([self.root_chart], self.names)
        #: The value of each eliminated density, in the parameters and the unknowns that are left.
        self.closed = {rule.x: self._closed(rule.value) for rule in self.rules}
        #: What must be positive: the eliminated densities, and the sides of the switches.
        self.wanted = [value for x, value in self.closed.items() if x not in variables.free]
        self.wanted += map(self._closed, solution.region.positive)
        #: What the parameters must satisfy, whichever roots are meant.
        parts = map(self.plain.condition, self.wanted)
        self.known = self.plain.assuming(*(part for part in parts if not self._has_unknown(part)))

    def choices_of_roots(self) -> list[list[Branch]]:
        """The branches of each equation that is a polynomial in one unknown."""
        choices: list[list[Branch]] = []
        for polynomial in self.polynomials:
            unknowns = [x for x in self.unknowns if x in polynomial.variables]
            is_new = all(unknowns != [other[0].x] for other in choices)
            is_polynomial = self.variables.hidden_in(polynomial).isdisjoint(self.unknowns)
            if len(unknowns) == 1 and is_polynomial and is_new:
                choices.append(branches(polynomial, unknowns[0], self.known))
        return choices

    def candidate(self, chosen: Sequence[Branch]) -> Candidate | None:
        slopes = [branch.slope * branch.derivative for branch in chosen if branch.slope]
        charts = _eliminations(self.root_chart, self.polynomials)
        parts = Knowledge(charts, self.names, [*self.known.facts, *slopes]).needed(self.wanted)
        if parts is None:
            return None
        exists, facts = self._conditions(chosen, list(map(self.known.condition, parts)))
        facts += [*slopes, *self.solution.region.positive]
        densities = frozenset(map(self.variables.number, self.stars))
        knowledge = Knowledge(self._charts(), self.names, facts, densities)
        if exists is sympy.false or knowledge.is_impossible():
            return None

        values = self.solution.absent | self._short_values()
        for rate in self.solution.region.expressions:
            self.variables.read(rate, values)  # raises ZeroDivisionError at a singular point
        point = [self.variables.write(values[s]) if s in values else s for s in self.stars]
        solved = [branch.x for branch in chosen if branch.has_radical]
        location = Location(
            point=tuple(point),
            equations=self._equations(chosen, knowledge),
            densities=self._densities(knowledge),
            exists=exists,
            implicit=tuple(self.variables.meanings[x] for x in self.unknowns if x not in solved),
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

    def _short_values(self) -> dict[Expr, Ratio]:
        """The densities that are zero, or all of them if each is as short as a starred symbol."""
        values = {self.variables.meanings[x]: value for x, value in self.closed.items()}
        if self._is_short():
            return values
        return {star: value for star, value in values.items() if not value}

    def _is_short(self) -> bool:
        lengths = [value.length for value in self.closed.values()]
        return not self.unknowns and max(lengths, default=0) <= _SHORT_VALUE

    def _conditions(
        self, chosen: Sequence[Branch], parts: list[Ratio]
    ) -> tuple[Boolean, list[Ratio]]:
        """When the roots are real and positive, with ``parts`` positive; and facts that follow.

        A condition such as ``x < K`` on a root becomes one on the parameters, if it can.
        """
        general = [*self.known.facts, *(part for part in parts if not self._has_unknown(part))]
        settled = {branch.x for branch in chosen if branch.root is Root.ONLY and branch.has_radical}
        unsettled = [x for x in self.unknowns if x not in settled | self.variables.free]
        starred = [Ratio.of(variable(x)) for x in unsettled]
        starred += filter(self._has_unknown, parts)
        facts = list(starred)

        clauses = []
        for branch in chosen:
            real = branch.conditions_to_be_real()
            for condition in list(starred):
                known = self.plain.assuming(*general, *real)
                bound = self._bound(branch, condition, known)
                if bound is None:
                    continue
                starred.remove(condition)
                general += bound.all_of
                if bound.one_of:
                    options = (
                        is_positive(known.condition(r), self.variables) for r in bound.one_of
                    )
                    clauses.append(sympy.Or(*options))
                if bound.makes_real:
                    real = []
            general += real

        clauses += [is_zero(each, self.variables) for each in self._surplus(chosen)]
        clauses.append(are_positive(self.plain.conditions(general), self.variables))
        clauses.append(are_positive(starred, self.variables))
        return sympy.And(*clauses), general + facts

    def _unsolved(self, chosen: Sequence[Branch]) -> list[Ratio]:
        solved = [branch.polynomial for branch in chosen]
        return [Ratio.of(p) for p in self.polynomials if p not in solved and -p not in solved]

    def _surplus(self, chosen: Sequence[Branch]) -> list[Ratio]:
        """The equations that have no unknown left to fix, and so are conditions for existence."""
        are_all_fixed = {branch.x for branch in chosen} == set(self.unknowns)
        return [e for e in self._unsolved(chosen) if are_all_fixed or not self._has_unknown(e)]

    def _bound(self, branch: Branch, condition: Ratio, known: Knowledge) -> Bound | None:
        """The same condition on the parameters, if it is linear in the root."""
        if list(condition.powers.values()) != [1] or branch.x not in condition.variables:
            return None
        linear = condition.numerator()
        edge = Rule.solving(linear, branch.x)
        if not edge or edge.degree != 1 or self._has_unknown(edge.value):
            return None
        try:
            bound = branch.bound(linear, edge, known)
        except TooLargeError:
            return None
        if bound and sum(each.length for each in bound.all_of + bound.one_of) <= _LONGEST_BOUND:
            return bound
        return None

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
        charts += _eliminations(solved, self.polynomials)[1:]
        equations = self._own_equations() + self.variables.root_equations(self._typed)
        charts += _eliminations(self.root_chart, equations)[1:]
        return charts

    def _is_readable(self, ratio: Ratio) -> bool:
        """Whether the only functions in ``ratio`` are those of the rates."""
        return ratio.variables & self.variables.opaque <= self._typed

    def _equations(self, chosen: Sequence[Branch], knowledge: Knowledge) -> tuple[Equation, ...]:
        if not chosen and self._is_unchanged():
            return tuple(self._rates_per_head())
        equations = []
        for branch in chosen:
            unknown = self.variables.meanings[branch.x]
            coefficients = tuple(map(self.variables.write, branch.coefficients))
            left = sympy.Add(*(c * unknown**n for n, c in enumerate(coefficients)))
            radical = None
            if branch.has_radical:
                radical = branch.radical(knowledge)
            equations.append(
                Equation(left, sympy.S.Zero, unknown, coefficients, branch.root, radical)
            )
        for whole in self._unsolved(chosen):
            if whole not in self._surplus(chosen):
                equations.append(Equation(*sides(whole, self.variables)))
        return tuple(equations)

    def _is_unchanged(self) -> bool:
        """Whether the solver could do nothing with several equations, but clear their fractions."""
        rates = [rate for rate in self.solution.rates if rate]
        is_square = 1 < len(self.unknowns) == len(rates) == len(self.polynomials)
        return is_square and not self.rules and set(self._own_equations()) == set(self.polynomials)

    def _rates_per_head(self) -> Iterator[Equation]:
        """The equations with their terms as they were typed, which is the easiest form to read."""
        rates = zip(self.stars, self.solution.rates, self.solution.region.expressions, strict=True)
        for star, value, rate in rates:
            if not value:
                continue
            x = self.variables.number(star)
            head = Ratio(1)
            if x in self.unknowns and x not in self.variables.free:
                head = Ratio.of(variable(x))
            terms = [
                self.variables.read(t, self.solution.absent) for t in sympy.Add.make_args(rate)
            ]
            left = sympy.Add(*(self.variables.write(term / head) for term in terms))
            yield Equation(left, sympy.S.Zero)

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
