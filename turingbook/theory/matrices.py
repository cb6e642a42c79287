"""The Jacobian and the diffusion matrix at an equilibrium, with a letter for each long entry."""

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np
import scipy
import sympy
from sympy import Expr

from ..symbolic.inert import slope
from .algebra.knowledge import Knowledge
from .algebra.ratios import Ratio, product, total
from .existence import Candidate
from .notation import Notation, indexed
from .regions import Region, regions

Matrix = list[list[Ratio]]

_SHORT_ENTRY = 3  # letters in an entry that needs no name
_MOST_TERMS = 6  # of a derivative that is simplified term by term


def jacobian_at(candidate: Candidate, notation: Notation) -> Matrix:
    """It raises `ZeroDivisionError` if a derivative is not defined."""
    variables = candidate.knowledge.variables
    rows = []
    for i, (rate, own) in enumerate(zip(candidate.region.expressions, notation.stars, strict=True)):
        row = []
        for j, star in enumerate(notation.stars):
            terms = sympy.Add.make_args(rate)
            forms = [[slope(term, star) for term in terms]]
            is_absent = candidate.values.get(own) == Ratio(0)
            if variables.number(own) not in variables.free and not is_absent:
                # With f = uF and F = 0, the product rule leaves only u times the slope of F.
                forms.insert(0, [own * slope(term / own, star) for term in terms])
            elif is_absent and i == j and not _is_defined(forms[0], candidate):
                # The slope of u(1 - u^p) has u^(p - 1), but at u = 0 it is the rate per head.
                forms = [[term / own for term in terms]]
            row.append(_entry(forms, indexed(notation.jacobian, i + 1, j + 1), candidate))
        rows.append(row)
    return rows


def diffusion_at(candidate: Candidate, entries: Sequence[Expr], notation: Notation) -> Matrix:
    """It raises `ZeroDivisionError` unless the inert ``entries`` have one smooth form here."""
    knowledge = candidate.knowledge

    def side_of(argument: Ratio) -> int:
        side = knowledge.sign(argument)
        if side is None:
            raise ZeroDivisionError
        return side

    whole = Region(sympy.Tuple(*entries))
    parts = list(regions(whole, knowledge.variables, candidate.values, side_of))
    if not parts or parts[0].is_corner:
        raise ZeroDivisionError
    size = len(notation.stars)
    rows: Matrix = [[] for _ in range(size)]
    for index, entry in enumerate(parts[0].expressions):
        i, j = divmod(index, size)
        rows[i].append(_entry([[entry]], indexed(notation.diffusion, i + 1, j + 1), candidate))
    return rows


def _is_defined(terms: list[Expr], candidate: Candidate) -> bool:
    try:
        candidate.knowledge.variables.read(sympy.Add(*terms), candidate.values)
    except ZeroDivisionError:
        return False
    return True


def _entry(forms: Sequence[list[Expr]], letter: sympy.Symbol, candidate: Candidate) -> Ratio:
    """An entry, or a letter for it. Each of ``forms`` is a list of terms that add up to it."""
    knowledge = candidate.knowledge
    read = knowledge.variables.read
    values = [read(sympy.Add(*terms), candidate.values) for terms in forms]
    shortest = min(map(knowledge.shortest, values), key=knowledge.cost)
    if shortest.length <= _SHORT_ENTRY:
        return shortest

    parts = [shortest]
    if len(forms[0]) <= _MOST_TERMS:
        apart = [knowledge.shortest(read(term, candidate.values)) for term in forms[0] if term != 0]
        if sum(map(knowledge.cost, apart)) < knowledge.cost(shortest):
            parts = apart
    sign = knowledge.sign(values[0]) or knowledge.sign(shortest)
    meaning = sympy.Add(*map(knowledge.write, parts))
    return knowledge.names.define(letter, values[0], meaning, sign)


def blocks(*matrices: Matrix) -> list[list[int]]:
    """The groups of species that act on one another in a loop.

    In a suitable order, the matrices are triangular but for these diagonal blocks. So the
    eigenvalues are those of the blocks.
    """
    links = np.any([[list(map(bool, row)) for row in matrix] for matrix in matrices], axis=0)
    count, labels = scipy.sparse.csgraph.connected_components(links, connection="strong")
    return sorted(np.flatnonzero(labels == label).tolist() for label in range(count))


def negated(matrix: Matrix) -> Matrix:
    return [[-entry for entry in row] for row in matrix]


def minors(matrix: Matrix, block: Sequence[int], order: int) -> Ratio:
    """The sum of a block's principal minors: from its trace, of order 1, to its determinant."""
    return wave_minors(matrix, matrix, block, order, power=0)


def wave_minors(
    constant: Matrix, linear: Matrix, block: Sequence[int], order: int, power: int
) -> Ratio:
    """The coefficient of ``q**power`` in the `minors` of ``constant + q linear``."""
    terms = []
    for rows in combinations(block, order):
        for chosen in combinations(rows, power):
            mixed = {i: linear[i] if i in chosen else constant[i] for i in rows}
            for columns in permutations(rows):
                swaps = sum(a > b for a, b in combinations(columns, 2))
                entries = (mixed[i][j] for i, j in zip(rows, columns, strict=True))
                terms.append((-1) ** swaps * product(entries))
    return total(terms)


def written(matrix: Matrix, knowledge: Knowledge) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix([list(map(knowledge.write, row)) for row in matrix])
