"""Signs and short forms at a solution of some equations.

An equation that is linear in a variable lets us eliminate that variable, be it a density or a
parameter. Each choice of variables to eliminate is a *chart*. A quantity has the same value in
every chart, but it is often short, or plainly positive, in only one.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import sympy
from sympy import Expr

from .polynomials import Polynomial, TooLargeError, variable
from .ratios import Ratio, Rule
from .signs import Cone, Sign
from .variables import Variables, shortest_terms

#: A condition of up to this many letters is written out, although names would make it shorter.
_READABLE = 18
_FAILURES = (TooLargeError, ZeroDivisionError)


class Chart:
    """The ``rule`` applied after those of a ``parent``. Without either, it changes nothing."""

    def __init__(
        self, variables: Variables, parent: "Chart | None" = None, rule: Rule | None = None
    ) -> None:
        self.variables = variables
        self._parent = parent
        self._rule = rule
        self._forms: dict[Ratio, Ratio | None] = {}

    def then(self, rule: Rule) -> "Chart":
        return Chart(self.variables, self, rule)

    def form(self, ratio: Ratio) -> Ratio | None:
        """``ratio`` in this chart, or ``None`` if that is too large."""
        if self._parent is None or self._rule is None:
            return ratio
        if ratio not in self._forms:
            self._forms[ratio] = None
            before = self._parent.form(ratio)
            if before is not None:
                with suppress(*_FAILURES):
                    self._forms[ratio] = self.variables.budget.apply(self._rule, before)
        return self._forms[ratio]

    @cached_property
    def eliminated(self) -> list[Ratio]:
        """The positive variables that this chart lacks. Their values in it are positive too."""
        if self._parent is None or self._rule is None:
            return []
        if self._rule.x in self.variables.free:
            return self._parent.eliminated
        return [*self._parent.eliminated, Ratio.of(variable(self._rule.x)) ** self._rule.degree]

    def using(self, equation: Polynomial, most: int) -> list["Chart"]:
        """Up to ``most`` charts that each eliminate one more variable, by ``equation = 0``."""
        form = self.form(Ratio.of(equation))
        if not form:
            return []
        evident = self.variables.cone()
        factors = [factor for factor in form.zeros if evident.factor_sign(factor) is None]
        if len(factors) != 1:
            return []
        (factor,) = factors
        rules = []
        for x in factor.variables:
            # In a x + b = 0 we divide by a. It is not zero if either a or b is known not to be.
            ends = [c for c in factor.coefficients(x) if len(c)]
            is_safe = any(evident.sign(Ratio.of(end)) for end in ends)
            if is_safe and (rule := Rule.solving(factor, x)):
                rules.append(rule)
        rules.sort(key=lambda rule: (evident.sign(rule.value) is None, rule.value.length))
        return [self.then(rule) for rule in rules[:most]]


@dataclass
class Names:
    """Letters that stand for longer expressions, as ``J_11`` does for an entry of a matrix."""

    variables: Variables
    #: What a reader is told that each letter means. A meaning may use earlier letters.
    meanings: dict[sympy.Symbol, Expr] = field(default_factory=dict)
    signs: dict[sympy.Symbol, Sign] = field(default_factory=dict)
    _rules: list[Rule] = field(default_factory=list)
    _opened: dict[Ratio, list[Ratio]] = field(default_factory=dict)

    def define(self, letter: sympy.Symbol, value: Ratio, meaning: Expr, sign: Sign) -> Ratio:
        named = self.variables.declare(letter, sign)
        self.meanings[letter] = meaning
        self.signs[letter] = sign
        if named:
            self._rules.append(Rule(self.variables.number(letter), (sign or 1) * value))
        return named

    def are_in(self, ratio: Ratio) -> bool:
        return any(rule.x in ratio.variables for rule in self._rules)

    def opened(self, ratio: Ratio) -> list[Ratio]:
        """``ratio``, and then its forms as each layer of letters gives way to its meanings."""
        if ratio not in self._opened:
            forms = [ratio]
            with suppress(*_FAILURES):
                while self.are_in(forms[-1]):
                    form = forms[-1]
                    for rule in self._rules:
                        form = self.variables.budget.apply(rule, form)
                    forms.append(form)
            self._opened[ratio] = forms
        return self._opened[ratio]


class Knowledge:
    """What holds at a solution: its ``charts``, and some ``facts``, which are positive ratios."""

    def __init__(
        self,
        charts: Sequence[Chart],
        names: Names,
        facts: Sequence[Ratio] = (),
        densities: frozenset[int] = frozenset(),
    ) -> None:
        self.charts = charts
        self.names = names
        self.variables = names.variables
        self.facts = tuple(facts)
        self.densities = densities
        self._cones: dict[tuple[Chart, frozenset[int]], Cone] = {}

    def assuming(self, *facts: Ratio) -> "Knowledge":
        if not facts:
            return self
        return Knowledge(self.charts, self.names, self.facts + facts, self.densities)

    def cost(self, ratio: Ratio) -> int:
        """How hard ``ratio`` is to read.

        That is its length, and more for each of the ``densities``, which a reader has to look up,
        and for each difference, whose sign is not plain to see.
        """
        differences = [factor for factor in ratio.powers if min(factor.terms.values()) < 0]
        densities = sum(len(self.densities.intersection(f.variables)) for f in ratio.powers)
        return ratio.length + 2 * densities + sum(map(len, differences))

    def sign(self, ratio: Ratio) -> Sign:
        for form, chart in self._forms(ratio):
            sign = self._cone(chart).sign(form)
            if sign is not None:
                return sign
        return None

    def is_impossible(self) -> bool:
        return any(self._cone(chart).is_empty for chart in self.charts)

    def shortest(self, ratio: Ratio) -> Ratio:
        """The shortest form without names, if there is one."""
        forms = [form for form, _ in self._forms(ratio) if not self.names.are_in(form)]
        return min(forms, key=self.cost, default=ratio)

    def write(self, ratio: Ratio) -> Expr:
        """``ratio`` for a reader, with each factor the way round that is positive here."""
        terms = [self.variables.write(term, self._factor_sign) for term in shortest_terms(ratio)]
        return sympy.Add(*terms)

    def _factor_sign(self, factor: Polynomial) -> Sign:
        return self.sign(Ratio(1, {factor: 1}))

    def condition(self, ratio: Ratio) -> Ratio:
        """A short product that has the sign of ``ratio``."""
        parts = [self._cone(chart).doubtful_part(form) for form, chart in self._forms(ratio)]
        explicit = [part for part in parts if not self.names.are_in(part)]
        readable = [part for part in explicit if part.length <= _READABLE]
        best = min(readable or parts, key=self.cost)
        # Another chart may know the sign of a factor that this one did not.
        for factor, exponent in best.powers.items():
            if len(best.powers) > 1 and (sign := self._factor_sign(factor)):
                best = sign**exponent * best / Ratio(1, {factor: exponent})
        return best

    def needed(self, ratios: Sequence[Ratio]) -> list[Ratio] | None:
        """Those of ``ratios`` that make all of them positive, or ``None`` if they never all are."""
        kept = list(dict.fromkeys(ratios))
        for are_others_assumed in (False, True):
            for ratio in kept[::-1]:
                others = [other for other in kept if other != ratio and are_others_assumed]
                sign = self.assuming(*others).sign(ratio)
                if sign == 1:
                    kept.remove(ratio)
                elif sign is not None:
                    return None
        return kept

    def conditions(self, ratios: Sequence[Ratio]) -> list[Ratio] | None:
        """Like `needed`, with each in a short form."""
        kept = self.needed(ratios)
        if kept is None:
            return None
        return [self.assuming(*kept[:i]).condition(ratio) for i, ratio in enumerate(kept)]

    def _forms(self, ratio: Ratio) -> Iterator[tuple[Ratio, Chart]]:
        *named, explicit = self.names.opened(ratio)
        for form in named:
            yield form, self.charts[0]
        for chart in self.charts:
            found = chart.form(explicit)
            if found is not None:
                yield found, chart

    def _cone(self, chart: Chart) -> Cone:
        key = chart, self.variables.free
        if key not in self._cones:
            facts = list(chart.eliminated)
            for fact in self.facts:
                forms = self.names.opened(fact)
                # Only the first chart is asked about forms that have names.
                facts += forms if chart is self.charts[0] else forms[-1:]
            found = [form for form in map(chart.form, facts) if form is not None]
            self._cones[key] = self.variables.cone(*found)
        return self._cones[key]
