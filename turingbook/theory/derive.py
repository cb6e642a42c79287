"""`derive`, and the `Theory` that it returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import sympy
from sympy import Expr

from ..document.blocks import Block
from ..document.latex import write_latex
from ..document.write_up import WriteUp
from ..model import Model, require_uniform, system_of
from ..symbolic.inert import make_inert
from .algebra.polynomials import TooLargeError, variable
from .algebra.ratios import Ratio
from .algebra.signs import Budget
from .algebra.variables import Variables
from .elimination import Problem, Solver
from .existence import Candidate, Solution, candidates
from .notation import Notation
from .regions import Region, regions
from .results import Definition, Equilibrium, Working
from .stability import stability
from .wording import theory_blocks

MOST_SPECIES = 3
_MOST_EQUILIBRIA = 40
#: The letters that proofs and shorter forms may handle, for one equilibrium and for them all.
_BUDGET = 400_000
_TOTAL_BUDGET = 1_200_000


@dataclass(frozen=True, repr=False)
class Theory(WriteUp):
    """A model's equilibria in symbols, with their conditions, as `derive` returns them.

    A notebook typesets it, ``print`` gives it as plain text, and `latex` as LaTeX.

    Attributes
    ----------
    model : Model
        The model. Only the signs of its parameters were used.
    equilibria : tuple of Equilibrium
        Those that can exist, with fewer species first.
    stars : dict of str to sympy.Symbol
        The starred symbol for each species' density at an equilibrium, such as ``u^*``.
    undefined : tuple of tuple of str
        Each set of species whose absence leaves a rate undefined, as ``v/u`` is without ``u``.
    """

    model: Model
    equilibria: tuple[Equilibrium, ...]
    stars: dict[str, sympy.Symbol]
    undefined: tuple[tuple[str, ...], ...]

    def latex(self) -> str:
        """The theory as LaTeX, to paste into a paper.

        Returns
        -------
        str
            Headings, sentences and displayed formulas. They need only the package ``amsmath``.
        """
        return write_latex(self._blocks)

    @cached_property
    def _blocks(self) -> Sequence[Block]:  # type: ignore[override]
        return theory_blocks(self.model, self.equilibria, self.undefined)


def derive(model: Model) -> Theory:
    """Derive every uniform equilibrium in symbols, and when it exists, is stable or patterns.

    The conditions come from the Routh-Hurwitz test on ``J - k²D``. Each parameter is taken to have
    the sign of its value, so one that is zero drops out. Borderline cases, in which the parameters
    satisfy an exact equation, are not treated.

    "Always" and "never" are proved. The search for a proof is short, so a condition that is given
    may yet hold always. The size of each step is bounded. Where the algebra would grow too large,
    and for ``exp`` or powers, the conditions are left in the starred densities.

    Parameters
    ----------
    model : Model
        The equations, for one to three species. With drift there is no Turing condition.

    Returns
    -------
    Theory
        The equilibria and their conditions, which a notebook typesets.

    Raises
    ------
    ValueError
        If the model has more than three species, depends on position or time, or has too many
        cases to list.

    Examples
    --------
    >>> theory = tb.derive(tb.papers.harrison)
    >>> coexistence = theory.equilibria[-1]
    >>> coexistence.exists, coexistence.stable, coexistence.hopf
    (b > h, True, False)
    """
    require_uniform(model, "derive", drift=True)
    if len(model.species) > MOST_SPECIES:
        raise ValueError(
            f"derive treats up to {MOST_SPECIES} species, and the model has {len(model.species)}. "
            "The conditions for more would fill pages. report gives the results as numbers."
        )
    system = system_of(model)
    notation = Notation.of(model)
    parameters = [model.symbols[name] for name in model.parameters]
    names = dict(zip(system.w + system.p, (*notation.stars, *parameters), strict=True))
    for inner, value in zip(system.p, model.parameters.values(), strict=True):
        if value == 0:
            names[inner] = sympy.S.Zero
    rates = sympy.Tuple(*(make_inert(rate, names) for rate in system.reactions))
    diffusivities = [make_inert(entry, names) for entry in system.diffusivities]

    try:
        found, undefined = _find(model, rates, notation)
    except TooLargeError:
        raise ValueError(
            "The rates are too large for derive, which multiplies them out. report gives the "
            "results as numbers."
        ) from None
    has_drift = any(make_inert(entry, names) != 0 for entry in system.velocities)
    equilibria = []
    for candidate in found:
        candidate.knowledge.variables.budget.left = min(_BUDGET, _TOTAL_BUDGET // len(found))
        working = Working(
            candidate.location, stability(candidate, diffusivities, has_drift, notation)
        )
        equilibria.append(_spelt_out(working, model, notation))
    stars = dict(zip(model.species, notation.stars, strict=True))
    return Theory(model, tuple(equilibria), stars, undefined)


def _find(
    model: Model, rates: sympy.Tuple, notation: Notation
) -> tuple[list[Candidate], tuple[tuple[str, ...], ...]]:
    """The equilibria, and each set of absent species that leaves the rates undefined."""
    stars = dict(zip(model.species, notation.stars, strict=True))
    signs = {star: None if name in model.signed else 1 for name, star in stars.items()}
    signs |= {model.symbols[name]: int(np.sign(v)) for name, v in model.parameters.items()}
    variables = Variables(signs, Budget(_BUDGET))
    solver = Solver(variables, notation.slope)

    found: list[Candidate] = []
    undefined = []
    densities = [name for name in model.species if name not in model.signed]
    for count in range(len(densities) + 1):
        for present in combinations(densities, count):
            absent = tuple(name for name in densities if name not in present)
            zeros = {stars[name]: Ratio(0) for name in absent}
            try:
                solutions = list(_solutions(rates, zeros, solver, notation))
            except ZeroDivisionError:
                undefined.append(absent)
                continue
            for solution in solutions:
                found += candidates(solution, variables, notation.stars)
                if len(found) > _MOST_EQUILIBRIA:
                    raise ValueError(
                        f"The model has more than {_MOST_EQUILIBRIA} equilibria, which is too many "
                        "to derive. model.equilibria() lists them as numbers."
                    )
    return found, tuple(undefined)


def _solutions(
    rates: sympy.Tuple, zeros: dict[Expr, Ratio], solver: Solver, notation: Notation
) -> Iterator[Solution]:
    """The solutions with just the species of ``zeros`` absent.

    It raises `ZeroDivisionError` if the rates are nowhere defined without them.
    """
    variables = solver.variables
    unknowns = tuple(variables.number(star) for star in notation.stars if star not in zeros)
    is_defined = False
    for region in regions(Region(rates), variables, zeros, variables.evident_sign):
        try:
            values = tuple(variables.read(rate, zeros) for rate in region.expressions)
        except ZeroDivisionError:
            continue
        is_defined = True
        non_zero = [variable(x) for x in unknowns if x not in variables.free]
        non_zero += [pole for value in values for pole in value.poles]
        non_zero += [factor for side in region.positive for factor in side.powers]
        for problem in solver.solve(Problem((*values, *region.zero), unknowns, tuple(non_zero))):
            yield Solution(problem, region, values, zeros)
    if not is_defined:
        raise ZeroDivisionError


def _spelt_out(working: Working, model: Model, notation: Notation) -> Equilibrium:
    """The equilibrium without the letters that shorten its printed form."""
    location = working.location
    found = working.stability
    radicals = [Definition(e.unknown, e.radical) for e in location.equations if e.radical]
    closed = _meanings([*radicals, *location.densities])
    state = [value.xreplace(closed) for value in location.point]

    slope = [each for each in radicals if each.letter == notation.slope]
    letters = _meanings([*slope, *found.definitions])
    equations = [e for e in location.equations if e.unknown != notation.slope]
    turing = None
    if found.stationary is not None:
        turing = found.stable & found.well_posed & (found.stationary | found.oscillating)
    return Equilibrium(
        state=dict(zip(model.species, state, strict=True)),
        equations=tuple(
            _put(sympy.Eq(e.left, e.right, evaluate=False), letters) for e in equations
        ),
        exists=_put(location.exists, letters),
        jacobian=_put(found.jacobian, letters),
        stable=_put(found.stable, letters),
        hopf=_put(found.hopf, letters),
        turing=_put(turing, letters | found.without_roots),
        _working=working,
    )


def _meanings(definitions: Sequence[Definition]) -> dict[Expr, Expr]:
    """What each letter stands for, without the earlier letters."""
    meanings: dict[Expr, Expr] = {}
    for definition in definitions:
        meanings[definition.letter] = definition.value.xreplace(meanings)
    return meanings


def _put(item: sympy.Basic | None, letters: Mapping[Expr, Expr]) -> sympy.Basic | None:
    """``item`` with the letters replaced. Sympy is not asked to decide any inequality."""
    if item is None:
        return None
    if isinstance(item, sympy.Rel) and item in letters:
        return _put(letters[item], letters)
    if isinstance(item, sympy.And | sympy.Or):
        return item.func(*(_put(part, letters) for part in item.args))
    if isinstance(item, sympy.Rel):
        return item.func(*(side.xreplace(letters) for side in item.args), evaluate=False)
    return item.xreplace(letters)
