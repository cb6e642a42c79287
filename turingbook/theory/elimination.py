"""Solve the equations of an equilibrium, as far as linear steps and factoring go.

The parameters are in *general position*: no polynomial in them alone is taken to be zero. Under
that proviso, each step keeps exactly the same solutions.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, permutations

import sympy

from .algebra.polynomials import Polynomial, TooLargeError, variable
from .algebra.ratios import Ratio, Rule, product
from .algebra.variables import Variables

_LONGEST = 250  # letters in an equation; two short equations are more use than a longer one
_HIGHEST_DEGREE = 3  # of an equation that is used to lower the degree of another
_MOST_REDUCTIONS = 6
_MOST_STEPS = 1500  # for a whole model; one with three species takes about a hundred


@dataclass(frozen=True)
class Problem:
    """Some ``equations = 0``, which are what is left after the ``rules`` removed some unknowns."""

    equations: tuple[Ratio, ...]
    unknowns: tuple[int, ...]
    non_zero: tuple[Polynomial, ...]
    rules: tuple[Rule, ...] = ()
    reductions: int = 0

    @property
    def polynomials(self) -> list[Polynomial]:
        """The factors of the equations. Each equation of a solved problem has just one."""
        return [factor for equation in self.equations for factor in equation.zeros]


class Solver:
    """``slope`` is the letter for the ratio of two densities, should an equation fix that."""

    def __init__(self, variables: Variables, slope: sympy.Symbol) -> None:
        self.variables = variables
        variables.declare(slope, 1)
        self._slope = variables.number(slope)
        self._steps = 0

    def solve(self, problem: Problem) -> Iterator[Problem]:
        """The cases into which ``problem`` falls, each reduced as far as we can."""
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise ValueError(
                "The equations of the equilibria fall into too many cases to derive them all. "
                "report gives the results as numbers."
            )
        choices = [self._may_vanish(problem, each) for each in problem.equations if each]
        if not all(choices):
            return
        choices = _without_repeats(choices)
        equations = [product(Ratio(1, {factor: 1}) for factor in each) for each in choices]
        problem = replace(problem, equations=tuple(equations))

        for index, factors in enumerate(choices):
            if len(factors) > 1:
                for count, factor in enumerate(factors):
                    equations[index] = Ratio(1, {factor: 1})
                    # The cases must not overlap, so the earlier factors are not zero in this one.
                    non_zero = (*problem.non_zero, *factors[:count])
                    case = replace(problem, equations=tuple(equations), non_zero=non_zero)
                    yield from self.solve(case)
                return

        try:
            simpler = self._along_a_ray(problem) or self._linear_step(problem)
        except ZeroDivisionError:
            return  # the step shows that something which cannot be zero is zero
        simpler = simpler or self._inverted(problem) or self._lower_degree(problem)
        if simpler is None:
            yield problem
        else:
            yield from self.solve(simpler)

    def _unknowns_in(self, problem: Problem, polynomial: Polynomial) -> list[int]:
        used = {*polynomial.variables, *self.variables.hidden_in(polynomial)}
        return [x for x in problem.unknowns if x in used]

    def _is_algebraic(self, polynomial: Polynomial) -> bool:
        return self.variables.opaque.isdisjoint(polynomial.variables)

    def _may_vanish(self, problem: Problem, ratio: Ratio) -> list[Polynomial]:
        evident = self.variables.cone()
        factors = []
        for factor in ratio.zeros:
            is_generic = self._is_algebraic(factor) and not self._unknowns_in(problem, factor)
            if not (is_generic or factor in problem.non_zero or evident.factor_sign(factor)):
                factors.append(factor)
        return factors

    def _inverted(self, problem: Problem) -> Problem | None:
        """Undo a function, as in ``log(K/u) = 0``."""
        for index, equation in enumerate(problem.polynomials):
            with suppress(TooLargeError):
                simpler = self.variables.inverted(equation)
                if simpler is not None:
                    others = problem.equations[:index] + problem.equations[index + 1 :]
                    return replace(problem, equations=(*others, simpler))
        return None

    def _along_a_ray(self, problem: Problem) -> Problem | None:
        """Put ``v = ρu`` in an equation that fixes only ``v/u``, as in a ratio-dependent model."""
        if self._slope in problem.unknowns:
            return None
        for equation in filter(self._is_algebraic, problem.polynomials):
            unknowns = self._unknowns_in(problem, equation)
            if len(unknowns) != 2 or not self.variables.free.isdisjoint(unknowns):
                continue
            x, y = unknowns
            degrees = {monomial.count(x) + monomial.count(y) for monomial in equation.terms}
            has_radicals = equation.degree(y) == 2 or Rule.solving(equation, y)
            if len(degrees) == 1 and equation.degree(y) > 1 and has_radicals:
                rule = Rule(y, Ratio.of(variable(self._slope) * variable(x)))
                with suppress(TooLargeError):
                    wider = replace(problem, unknowns=(*problem.unknowns, self._slope))
                    return self._after(wider, rule)
        return None

    def _linear_step(self, problem: Problem) -> Problem | None:
        """Solve the simplest equation that is linear in an unknown."""
        steps = []
        for equation in problem.polynomials:
            unknowns = self._unknowns_in(problem, equation)
            for x in unknowns:
                if self._can_isolate(problem, equation, x) and (rule := Rule.solving(equation, x)):
                    is_doubtful = self.variables.evident_sign(rule.value) is None
                    steps.append(((len(unknowns), is_doubtful, rule.value.length), rule))
        for _, rule in sorted(steps, key=lambda step: step[0]):
            with suppress(TooLargeError):
                return self._after(problem, rule)
        return None

    def _can_isolate(self, problem: Problem, equation: Polynomial, x: int) -> bool:
        """Whether the equation is ``a x + b = 0``, and dividing by ``a`` loses no solution."""
        if x == self._slope or x in self.variables.hidden_in(equation) or equation.degree(x) != 1:
            return False
        b, a = equation.coefficients(x)
        risks = self._may_vanish(problem, Ratio.of(a))
        if not risks or (len(b) and not self._may_vanish(problem, Ratio.of(b))):
            return True
        # Polynomials in one unknown have no common root unless they have a common factor.
        has_one_other = len(self._unknowns_in(problem, equation)) == 2
        are_coprime = not any(b.divided_by(factor) for factor in risks)
        return self._is_algebraic(equation) and has_one_other and are_coprime

    def _after(self, problem: Problem, rule: Rule) -> Problem:
        unknowns = tuple(x for x in problem.unknowns if x != rule.x)
        equations = tuple(self.variables.substitute(rule, each) for each in problem.equations)
        for equation in equations:
            _check_length(equation)
        non_zero = rule.value.poles
        for factor in problem.non_zero:
            with suppress(TooLargeError):
                changed = self.variables.substitute(rule, Ratio(1, {factor: 1}))
                if not changed:
                    raise ZeroDivisionError
                non_zero += changed.powers
        rules = (*problem.rules, rule)
        return Problem(equations, unknowns, tuple(non_zero), rules, problem.reductions)

    def _lower_degree(self, problem: Problem) -> Problem | None:
        """One step of Euclid's algorithm, between two equations in the same unknowns.

        Repeated, it leaves their resultant and an equation that is linear in one unknown.
        """
        if problem.reductions == _MOST_REDUCTIONS:
            return None
        steps = []
        for first, second in combinations(filter(self._is_algebraic, problem.polynomials), 2):
            unknowns = self._unknowns_in(problem, first)
            if unknowns != self._unknowns_in(problem, second):
                continue
            for x in unknowns:
                for low, high in permutations((first, second)):
                    leading = Ratio.of(low.coefficients(x)[-1])
                    is_lower = low.degree(x) <= min(high.degree(x), _HIGHEST_DEGREE)
                    if is_lower and not self._may_vanish(problem, leading):
                        steps.append(((low.degree(x), high.degree(x), len(low)), x, low, high))
        for _, x, low, high in sorted(steps, key=lambda step: step[0]):
            with suppress(TooLargeError):
                remainder = _remainder(high, low, x)
                _check_length(remainder)
                others = [each for each in problem.equations if high not in each.powers]
                equations = (*others, remainder)
                return replace(problem, equations=equations, reductions=problem.reductions + 1)
        return None


def _without_repeats(choices: list[list[Polynomial]]) -> list[list[Polynomial]]:
    """Leave out each equation that has all the factors of another, and so holds if that does."""
    kept: list[list[Polynomial]] = []
    for factors in sorted(choices, key=len):
        if not any(set(other) <= set(factors) for other in kept):
            kept.append(factors)
    return kept


def _remainder(high: Polynomial, low: Polynomial, x: int) -> Ratio:
    """``high``, less the multiple of ``low`` that cancels its highest power of ``x``."""
    multiple = Ratio.of(high.coefficients(x)[-1]) / Ratio.of(low.coefficients(x)[-1])
    multiple *= Ratio.of(variable(x)) ** (high.degree(x) - low.degree(x))
    return Ratio.of(high) - multiple * Ratio.of(low)


def _check_length(equation: Ratio) -> None:
    if any(factor.length > _LONGEST for factor in equation.zeros):
        raise TooLargeError
