"""Write a theory up, as the analysis section of a paper would."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import sympy
from sympy import Expr
from sympy.logic.boolalg import Boolean

from ..document.blocks import Block, Formula, Heading, Paragraph
from ..document.decimals import Decimals, typed_decimals
from ..document.line_breaks import fits, width
from ..document.mathematics import Math, joined, math, matrix_lines, symbol
from ..model import Model
from .decimals import in_decimals
from .notation import Notation, indexed
from .results import (
    Definition,
    Equation,
    Equilibrium,
    Location,
    Obstacle,
    Root,
    Working,
    working_of,
)

_INLINE = 14.0  # the widest condition that stays within its sentence, in ems
_GAP = Math(",   ", r",\qquad ")
_SIGNS = {1: " > 0", -1: " < 0"}
_ROOTS = {
    Root.ONLY: "the only positive root",
    Root.LARGER: "the larger root",
    Root.SMALLER: "the smaller root",
    Root.RISING: "a root",
    Root.FALLING: "a root",
}
_OBSTACLES = {
    Obstacle.NOT_ISOLATED: (
        "These equilibria are not isolated, as happens when a total is conserved. So an eigenvalue "
        "is zero, and no conditions are given. To analyse one of them, pass it to linearise."
    ),
    Obstacle.NOT_SMOOTH: (
        "The rates are not differentiable here, at least for some values of the parameters. So "
        "there is no Jacobian, and no conditions are given."
    ),
    Obstacle.NEUTRAL: (
        "An eigenvalue has zero real part whatever the parameters, so the Jacobian cannot show "
        "that this equilibrium is stable."
    ),
    Obstacle.TOO_LARGE: "The remaining conditions are too large to derive.",
    Obstacle.DRIFT: (
        "No Turing condition is given, because the model has drift. wave_threshold finds where "
        "waves begin to grow."
    ),
    Obstacle.MOVEMENT_NOT_SMOOTH: (
        "No Turing condition is given, because the diffusion matrix has no single smooth form here."
    ),
}


def theory_blocks(
    model: Model, equilibria: Sequence[Equilibrium], undefined: Sequence[Sequence[str]]
) -> list[Block]:
    """The assumptions, and then a section for each equilibrium."""
    notation = Notation.of(model)
    decimals = Decimals(typed_decimals(model.equations.values()), is_derived=True)
    opening = _assumptions(model, undefined)
    if decimals.typed:
        opening += (
            " The algebra is exact, but the decimals that it gives are rounded to six digits."
        )
    blocks: list[Block] = [Paragraph(opening)]
    if not equilibria:
        blocks.append(Paragraph("The model has no uniform equilibrium."))
    previous = None
    for number, equilibrium in enumerate(equilibria):
        working = in_decimals(working_of(equilibrium), decimals)
        section = _Section(model, notation, working, number, previous)
        blocks += section.blocks()
        previous = section.location
    return blocks


def _assumptions(model: Model, undefined: Sequence[Sequence[str]]) -> str:
    negative = [symbol(name) for name, value in model.parameters.items() if value < 0]
    zero = [symbol(name) for name, value in model.parameters.items() if value == 0]
    exceptions = [math(name, " < 0") for name in negative] + [math(name, " = 0") for name in zero]
    sentences = []
    if exceptions and len(exceptions) < len(model.parameters):
        sentences.append(
            f"We take {_listed(exceptions)}, and every other parameter to be positive."
        )
    elif exceptions:
        sentences.append(f"We take {_listed(exceptions)}.")
    elif model.parameters:
        sentences.append("We take every parameter to be positive.")
    if model.parameters:
        sentences.append("Borderline cases, where the parameters meet an equality, are left aside.")
    sentences.append("Stable means linearly stable without movement.")

    smallest = [each for each in undefined if not any(set(o) < set(each) for o in undefined)]
    if smallest == [()]:
        sentences.append("The rates are not defined for parameters with these signs.")
    elif smallest:
        places = [math(joined(map(symbol, each), " = "), " = 0") for each in smallest]
        where = " or ".join(map(str, places))
        sentences.append(f"The rates are not defined where {where}, so no equilibrium is there.")
    return " ".join(sentences)


def _listed(items: Sequence[Math]) -> str:
    *others, last = map(str, items)
    if not others:
        return last
    return f"{', '.join(others)} and {last}"


class _Section:
    """The write-up of one equilibrium. It defines each letter where that is first needed."""

    def __init__(
        self,
        model: Model,
        notation: Notation,
        working: Working,
        number: int,
        previous: Location | None,
    ) -> None:
        self.model = model
        self.notation = notation
        self.location = working.location
        self.found = working.stability
        self.previous = previous
        self.name = math(indexed(notation.equilibrium, number))
        self._waiting = {each.letter: each for each in self.found.definitions}

    def blocks(self) -> list[Block]:
        parts = [*self._state(), *self._existence(), *self._jacobian()]
        if self.found.stable is not None:
            parts += self._stability()
        if self.found.stationary is not None and self.found.stable is not sympy.false:
            parts += self._turing()
        if self.found.obstacle:
            parts.append(_OBSTACLES[self.found.obstacle])

        # Sentences that follow one another make one paragraph.
        blocks: list[Block] = [Heading(self._title(), is_minor=True)]
        for part, following in pairwise([*parts, ""]):
            if isinstance(part, Formula):
                blocks.append(_punctuated(part, goes_on=following == "where"))
            elif isinstance(blocks[-1], Paragraph):
                blocks[-1] = Paragraph(f"{blocks[-1].words} {part}")
            else:
                blocks.append(Paragraph(part))
        return blocks

    def _title(self) -> str:
        point = self.location.point
        place = math(self.name, " = (", joined(point, ", "), ")")
        if len(point) == 1:
            place = math(self.name, " = ", *point)
        species = self.model.species
        present = [symbol(name) for name, value in zip(species, point, strict=True) if value != 0]
        if self.model.signed or (present and len(species) == 1):
            return f"The equilibrium {place}"
        if not present:
            return f"Extinction, {place}"
        if len(present) == len(species):
            return f"Coexistence, {place}"
        return f"Only {_listed(present)}, {place}"

    def _state(self) -> Iterator[str | Formula]:
        location = self.location
        if self._is_the_other_root():
            (equation,) = location.equations
            yield f"This is the same, but {math(equation.unknown)} is {_ROOTS[equation.root]}."
            return
        densities = [each for each in location.densities if each.letter in location.point]
        lines = [math(each.letter, " = ", each.value) for each in densities]
        implicit = []
        for equation in location.equations:
            if equation.radical is None:
                implicit.append(equation)
            elif equation.is_pure_power:
                lines.insert(0, math(equation.unknown, " = ", equation.radical))
            else:
                yield from self._quadratic(equation)
        if implicit:
            yield self._without_closed_form(implicit)
            yield Formula([_equation(each) for each in implicit])
        elif location.implicit:
            yield f"Here {_listed(list(map(math, location.implicit)))} may have any value."
        if lines:
            has_more_before = location.implicit or not all(
                e.is_pure_power for e in location.equations
            )
            yield "Then" if has_more_before else "Here"
            yield Formula(_packed(lines))

    def _is_the_other_root(self) -> bool:
        before, now = self.previous, self.location
        if before is None or [each.root for each in now.equations] != [Root.LARGER]:
            return False
        if now.equations[0].is_pure_power:
            return False  # its own formula is as short
        is_same_quadratic = [each.left for each in before.equations] == [now.equations[0].left]
        return is_same_quadratic and (before.point, before.densities) == (now.point, now.densities)

    def _quadratic(self, equation: Equation) -> Iterator[str | Formula]:
        yield f"Here {math(equation.unknown)} is {_ROOTS[equation.root]} of"
        yield Formula([_equation(equation)])
        closed = math(equation.unknown, " = ", equation.radical)
        if fits(closed.latex) or equation.root in (Root.RISING, Root.FALLING):
            yield "That is,"
            yield Formula([closed])

    def _without_closed_form(self, equations: Sequence[Equation]) -> str:
        unknowns = _listed(list(map(math, self.location.implicit)))
        if len(equations) == 1 and equations[0].root is Root.ONLY:
            return f"Here {unknowns} is {_ROOTS[Root.ONLY]} of"
        verb = "solves" if len(self.location.implicit) == 1 else "solve"
        reason = "We have no closed form, so the conditions are in the starred densities."
        return f"{reason} Here {unknowns} {verb}"

    def _existence(self) -> Iterator[str | Formula]:
        exists = self.location.exists
        equations = self.location.equations
        is_counted = all(each.root is not Root.ANY for each in equations)
        if self.location.implicit and not (is_counted and len(equations) == 1):
            subject = "real solution" if equations else "such state"
            if exists is sympy.true:
                yield f"Each {subject} is an equilibrium."
            else:
                yield from self._stated(f"Each {subject} is an equilibrium, provided that", exists)
            return
        # The text has already said that the root is the positive one.
        said = [sympy.Gt(star, 0, evaluate=False) for star in self.location.implicit]
        exists = exists.xreplace(dict.fromkeys(said, sympy.true))
        if exists is sympy.true:
            yield f"{self.name} always exists."
        else:
            yield from self._stated(f"{self.name} exists if and only if", exists)

    def _jacobian(self) -> Iterator[str | Formula]:
        found = self.found
        if found.jacobian is None:
            return
        letter = self.notation.jacobian
        conditions = [found.stable, found.hopf, found.stationary, found.oscillating]
        used = [each for each in conditions if each is not None]
        used += [self._waiting[each].value for each in found.invariants]
        needed = {each.letter for each in self._needed(sympy.Tuple(*used))}
        entries = {each.letter: each.value for each in self._needed(found.jacobian)}
        whole = matrix_lines(letter, found.jacobian.xreplace(entries).tolist())
        if found.is_triangular and needed.isdisjoint(entries):
            eigenvalues = [math(each) for each in found.jacobian.xreplace(entries).diagonal()]
            if all(width(each.latex) <= _INLINE for each in eigenvalues):
                verb = "eigenvalues are" if len(eigenvalues) > 1 else "eigenvalue is"
                yield f"Its {verb} {_listed(eigenvalues)}."
                return
        yield "The Jacobian is"
        if needed.isdisjoint(entries) and len(whole) == 1:
            yield Formula(whole)
        else:
            lines = matrix_lines(letter, found.jacobian.tolist())
            if len(lines) > 1:  # entry by entry, so a named entry needs only its definition
                listed = zip(lines, found.jacobian, strict=True)
                lines = [line for line, entry in listed if entry not in entries]
            yield Formula(lines + self._definitions(found.jacobian))
        if found.is_triangular and len(self.model.species) > 1:
            yield "Its eigenvalues are its diagonal entries."

    def _stability(self) -> Iterator[str | Formula]:
        found = self.found
        if found.invariants and not found.is_triangular:
            yield self._invariants()
            yield Formula(self._definitions(sympy.Tuple(*found.invariants)))

        if found.is_saddle:
            yield f"So {self.name} is a saddle, and is never stable."
        elif found.stable is sympy.false:
            yield f"{self.name} is never stable."
        elif found.stable is sympy.true and self.location.exists is sympy.true:
            yield f"{self.name} is always stable."
        elif found.stable is sympy.true:
            yield f"{self.name} is stable whenever it exists."
        else:
            yield from self._stated(f"{self.name} is stable if and only if", found.stable)

        if found.hopf is not sympy.false:
            yield from self._stated("The Hopf condition is", found.hopf)
        elif not found.is_triangular and found.stable is not sympy.false:
            yield "It never has a Hopf bifurcation."

    def _invariants(self) -> str:
        if len(self.found.invariants) == 1:
            return "Its determinant is"
        growth = self.notation.growth
        a1, a2, a3 = self.found.invariants
        terms = [growth**3, math(a1, " ", growth**2), math(a2, " ", growth), a3]
        return f"Its characteristic polynomial is {joined(terms, ' + ')}, with"

    def _turing(self) -> Iterator[str | Formula]:
        found = self.found
        if found.well_posed is sympy.false:
            yield "The diffusion matrix is ill-posed here: the shorter a wave, the faster it grows."
            return
        if found.well_posed is not sympy.true:
            opening = "We suppose that the diffusion is well posed, which needs"
            yield from self._stated(opening, found.well_posed)
        if found.stationary is sympy.false and found.oscillating is sympy.false:
            yield "It never has a Turing instability."
            return
        if len(self.model.species) == 2 or found.wavenumber is not None:
            yield from self._waves("a Turing instability", found.stationary)
        else:
            yield from self._three_species()
        if found.wavenumber is not None:
            critical = sympy.Symbol(f"{self.notation.wavenumber.name}_c")
            opening = "At the threshold, the wavenumber is given by"
            yield from self._stated(
                opening, sympy.Eq(critical**2, found.wavenumber, evaluate=False)
            )

    def _three_species(self) -> Iterator[str | Formula]:
        notation = self.notation
        square = notation.wavenumber**2
        waves = math(notation.jacobian, " - ", square, " ", notation.diffusion)
        a1, a2, a3 = (indexed(notation.coefficient, n) for n in (1, 2, 3))
        kinds = [
            ("stationary", self.found.stationary, notation.stationary, a3),
            ("oscillating", self.found.oscillating, notation.oscillating, a1 * a2 - a3),
        ]
        for kind, condition, letter, test in kinds:
            letters = {indexed(letter, n) for n in range(4)} & set(self._waiting)
            yield from self._waves(f"an instability to {kind} waves", condition)
            if letters - set(self._waiting):
                general = sympy.Symbol(f"{letter.name}_n")
                power = notation.wavenumber ** (2 * sympy.Symbol("n"))
                yield (
                    f"Here {math(general)} is the coefficient of {math(power)} in {math(test)}, "
                    f"taken for the matrix {waves}."
                )

    def _waves(self, kind: str, condition: Boolean) -> Iterator[str | Formula]:
        subject = "It"
        if self.found.stable is not sympy.true:
            subject = "Where it is stable, it"
        if condition is sympy.false:
            yield f"{subject} never has {kind}."
        elif condition is sympy.true:
            yield f"{subject} always has {kind}."
        else:
            yield from self._stated(f"{subject} has {kind} if and only if", condition)

    def _stated(self, opening: str, condition: Boolean) -> Iterator[str | Formula]:
        """A sentence that ends in a condition, and then the letters that are new in it."""
        parts = [condition]
        if isinstance(condition, sympy.And):
            parts = sorted(condition.args, key=_order_of_conditions)
        written = list(map(math, parts))
        definitions = self._definitions(condition)
        if sum(width(each.latex) for each in written) <= _INLINE:
            yield f"{opening} {_listed(written)}{', where' if definitions else '.'}"
        else:
            yield opening
            yield Formula([_all_of(parts)])
            if definitions:
                yield "where"
        if definitions:
            yield Formula(definitions)

    def _needed(self, item: sympy.Basic) -> list[Definition]:
        """The definitions that ``item`` rests on, and that have not been printed."""
        used = set(item.free_symbols)
        for definition in reversed(self._waiting.values()):
            if definition.letter in used:
                used |= definition.value.free_symbols
        return [each for each in self._waiting.values() if each.letter in used]

    def _definitions(self, item: sympy.Basic) -> list[Math]:
        lines = []
        for each in self._needed(item):
            del self._waiting[each.letter]
            lines.append(math(each.letter, " = ", each.value, _SIGNS.get(each.sign or 0, "")))
        return _packed(lines)


def _punctuated(formula: Formula, goes_on: bool) -> Formula:
    """A displayed formula is part of its sentence. In plain text the marks would only confuse."""
    marks = [","] * len(formula.lines)
    if not goes_on:
        marks[-1] = "."
    lines = zip(formula.lines, marks, strict=True)
    return Formula([math(line, Math("", mark)) for line, mark in lines])


def _order_of_conditions(condition: Boolean) -> tuple[bool, int]:
    """An equation goes first, and then the shortest."""
    return not isinstance(condition, sympy.Eq), len(math(condition).plain)


def _all_of(conditions: Sequence[Boolean]) -> Math:
    clauses = []
    for condition in conditions:
        clause = math(condition)
        if isinstance(condition, sympy.Or) and len(conditions) > 1:
            clause = _bracketed(clause)
        clauses.append(clause)
    return joined(clauses, Math("  and  ", r" \quad\text{and}\quad "))


def _equation(equation: Equation) -> Math:
    """A polynomial is written in falling powers of its unknown."""
    if not equation.coefficients:
        return math(equation.left, " = ", equation.right)
    parts: list[Math | str] = []
    for degree, coefficient in reversed(list(enumerate(equation.coefficients))):
        if coefficient == 0:
            continue
        is_negative = coefficient.is_Mul and coefficient.could_extract_minus_sign()
        if is_negative or (coefficient.is_number and coefficient < 0):
            parts += [" - ", _term(-coefficient, equation.unknown**degree)]
        else:
            parts += [" + ", _term(coefficient, equation.unknown**degree)]
    if parts[0] == " + ":
        del parts[0]
    return math(*parts, " = 0")


def _term(coefficient: Expr, power: Expr) -> Math:
    if coefficient == 1:
        return math(power)
    factor = math(coefficient)
    if coefficient.is_Add:
        factor = _bracketed(factor)
    if power == 1:
        return factor
    return math(factor, " ", power)


def _bracketed(inside: Math) -> Math:
    return Math(f"({inside.plain})", rf"\left({inside.latex}\right)")


def _packed(lines: Sequence[Math]) -> list[Math]:
    """Short formulas side by side, as many to a line as fit."""
    packed: list[Math] = []
    for line in lines:
        if (
            packed
            and fits((longer := math(packed[-1], _GAP, line)).latex)
            and len(longer.plain) < 80
        ):
            packed[-1] = longer
        else:
            packed.append(line)
    return packed
