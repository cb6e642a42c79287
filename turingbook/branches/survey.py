"""Whether the working cells are fine enough along a whole branch, and if not, how many it needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..curves.arclength import Path
from ..curves.problem import ConvergenceError, Point
from ..grids.refinement import Refinement
from ..model import Range
from ..simulation.resolution import Shortfall
from ..symbolic.system import Array
from .accuracy import HALVE, Accuracy, Demands, judge
from .eigenvalues import Spectrum
from .newton import newton
from .working import TooCoarse, carried, next_refinement

_COMPARED = 9  # points along a branch that are solved for again, beside its events and its steepest
# Very near a branch point, Newton's method may fail on any cells. So this share of it may fail.
_FAILING = 1 / 3


@dataclass(frozen=True)
class _Finding:
    shortfall: Shortfall
    point: Point  # where on the branch


def require_accuracy(demands: Demands, cells: Refinement, path: Path, bounds: Range) -> None:
    """Raise `TooCoarse`, or a refusal, unless ``path`` is the equations' own branch."""
    accuracy = Accuracy(demands, cells)
    glances = [(accuracy.at_a_glance(point), point) for point in path.points]
    glaring = [_Finding(shortfall, point) for shortfall, point in glances if shortfall]
    findings = glaring or _compare(accuracy, path, bounds)
    if not findings:
        return
    # An end is where a branch most often runs into ever smaller scales, so it wins a tie.
    ends = path.points[0], path.points[-1]
    chosen = max(findings, key=lambda each: (each.shortfall.factor, each.point in ends))
    if len(path.points) > 1:
        for end, beside in zip(ends, (path.points[1], path.points[-2]), strict=True):
            if any(each.point is beside for each in glaring):
                _require_diffusion(demands, accuracy, beside, end)
    raise TooCoarse(_needed(demands, cells, chosen, bounds))


def _require_diffusion(demands: Demands, accuracy: Accuracy, beside: Point, end: Point) -> None:
    """Refuse a branch whose scales shrink to nothing, because a diffusivity is zero at its end."""
    # The same fields are used for both, since a diffusivity may also vanish with the density.
    there = accuracy.scales(beside.x).diffusivities
    at_end = accuracy.scales(np.append(beside.x[:-1], end.x[-1])).diffusivities
    stopped = np.compress((there > 0) & (at_end == 0), demands.model.species).tolist()
    if stopped:
        raise RuntimeError(
            f"No cells are narrow enough for this branch, since {' and '.join(stopped)} stops "
            f"diffusing at {demands.name} = {end.x[-1]:g}. Take a range that ends short of that. "
            "For the scheme on exactly the grid's cells, pass refine=False."
        )


def _normal(point: Point, bounds: Range) -> Array | None:
    """At an end of the range the parameter stays fixed, since the model may fail beyond it."""
    return None if point.x[-1] in bounds else point.tangent


def _compare(accuracy: Accuracy, path: Path, bounds: Range) -> list[_Finding]:
    checks = _checks(accuracy, path, bounds)
    findings, failures = [], []
    for point, check in checks:
        try:
            if shortfall := check():
                findings.append(_Finding(shortfall, point))
        except (ConvergenceError, ValueError):  # ValueError means ill-posed
            failures.append(_Finding(Shortfall(HALVE, "the steady state"), point))
    if len(failures) > _FAILING * len(checks):
        return findings + failures
    return findings


def _checks(
    accuracy: Accuracy, path: Path, bounds: Range
) -> list[tuple[Point, Callable[[], Shortfall | None]]]:
    """The comparisons to make, each with its place."""
    points = path.points
    indices = set(np.linspace(0, len(points) - 1, _COMPARED, dtype=int).tolist())
    curvatures = [np.square(np.diff(point.x[:-1], 2)).sum() for point in points]
    indices.add(int(np.argmax(curvatures)))
    checks: list[tuple[Point, Callable[[], Shortfall | None]]] = []
    for index, crossing in path.crossings:
        before, after = points[max(index - 1, 0)], points[index]
        event = Point(crossing.x, after.x - before.x, crossing.eigenvalues, 0.0)
        if crossing.kind == "fold":
            checks.append((event, partial(accuracy.of_fold, event.x, event.tangent)))
        elif crossing.mirror or crossing is path.origin:
            indices.add(index)  # no eigenvalue crosses here, so the next point stands for it
        else:
            checks.append((event, partial(accuracy.of_crossing, event, before, after)))
    for index in sorted(indices):
        point = points[index]
        checks.append((point, partial(accuracy.of_state, point, _normal(point, bounds))))
    return checks


def _needed(demands: Demands, cells: Refinement, finding: _Finding, bounds: Range) -> int:
    """The refinement that the branch's worst point needs.

    That one point is refined until it is right. This is far quicker than tracing the branch each
    time, so a branch that no cells can hold is soon refused.
    """
    model, species = demands.model, len(demands.model.species)
    shortfall: Shortfall | None = finding.shortfall
    point = finding.point
    while shortfall:
        cause = f"{shortfall.cause} at {demands.name} = {point.x[-1]:.6g}"
        remedy = "Take a narrower range or a smaller habitat"
        placed = replace(shortfall, cause=cause)
        refinement = next_refinement(model, cells, placed, demands.most_cells, remedy)
        finer = Refinement.of(model, cells.grid, refinement)
        equations = demands.equations(finer)
        guess = carried(point.x, species, cells, finer)
        heading = carried(point.tangent, species, cells, finer)
        normal = _normal(Point(guess, heading), bounds)
        spectrum = Spectrum(equations, demands.modes)
        try:
            x, tangent, jacobian = newton(equations, guess, normal, damped=normal is None)
            eigenvalues = spectrum(x, jacobian)
        except (ConvergenceError, ValueError):
            break  # only the coarse cells have such a state
        point = Point(x, tangent, eigenvalues, spectrum.error)
        cells = finer
        if not bounds[0] <= x[-1] <= bounds[1]:
            break
        shortfall = judge(Accuracy(demands, cells), point, _normal(point, bounds))
    return refinement
