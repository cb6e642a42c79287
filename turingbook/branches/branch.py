"""Follow a steady state as a parameter changes: its branch, and the bifurcations along it."""

import warnings
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..curves.arclength import LOOP, RANGE, Path
from ..curves.metric import length
from ..curves.problem import Crossing
from ..errors import NegativeDensityWarning, SimulationInterrupted, interrupted
from ..grids.grid import Grid, inhabited
from ..grids.refinement import Refinement
from ..kernel.memory import stretches
from ..memory import within_memory
from ..model import Model, Range, parameter_name, system_of
from ..simulation.initial import Initial
from ..simulation.series import species_index
from ..symbolic.system import Array
from .accuracy import Demands, sizes_of
from .curve import JOINED
from .discrete import Equations, as_fields
from .doubts import doubts, negative_fields
from .eigenvalues import Spectrum
from .guess import FEWER_CELLS, read_guess, require_room
from .modes import box_modes
from .newton import newton
from .options import Options, read_options
from .steady import SteadyState, make_steady_state, solve
from .survey import require_accuracy
from .switching import Pattern, direction, read_pattern, relocate
from .totals import Amounts, make_equations
from .trace import Start, trace
from .working import MOST_CELLS_OF_BRANCH, carried, on_fine_cells, refinement_of

# Two distances between states, in the units in which steps are measured.
_SAME_STATE = 1e-7  # Newton's method can leave this much between two solutions for one state
_SPLIT = 0.01  # a grid can split a double branch point into two that are this far apart


@dataclass(frozen=True, eq=False)
class Event:
    """A bifurcation on a branch, as listed in `Branch`'s ``events``.

    Attributes
    ----------
    kind : str
        ``"fold"`` where the branch turns back, ``"branch"`` where another branch of steady states
        meets it, or ``"hopf"`` where an oscillation starts or stops growing.
    value : float
        The value of the parameter at the bifurcation.
    multiplicity : int
        How many eigenvalues cross the imaginary axis together. A complex pair counts as one.
    frequency : float
        The angular frequency at a Hopf point, and otherwise 0.
    index : int
        The event lies between the branch's points ``index - 1`` and ``index``.
    state : SteadyState
        The steady state at the bifurcation. It is on the edge of stability, so do not rely on
        ``state.stable``.
    """

    kind: str
    value: float
    multiplicity: int
    frequency: float
    index: int = field(repr=False)
    state: SteadyState = field(repr=False)
    _x: Array = field(repr=False)  # the state, as the vector of `Equations` on the working cells
    _heading: Array = field(repr=False)  # the direction of the branch here, as a change in x

    @property
    def modes(self) -> list[tuple[int, ...]] | None:
        """For each mode that crosses, its number of half-waves along each axis, as in ``[(3,)]``.

        It is None unless the state is uniform, in a box with closed walls or with a fixed value on
        every wall. It is also None if the model has drift, or depends on position.
        """
        return box_modes(self.state, self.multiplicity, self.frequency)


@dataclass(frozen=True, eq=False, repr=False)
class Branch:
    """Steady states in order along a curve, as `continuation` returns them.

    ``branch["u"]`` is the field of the species ``u`` at every point of the branch. It has the shape
    ``(len(branch.values), *grid.shape)``.

    Attributes
    ----------
    model : Model
        The model that was solved.
    grid : Grid
        The cells on which it is reported. Each value is the one at a cell's centre.
    name : str
        The parameter that varies.
    values : numpy.ndarray
        The parameter's value at each point. The values turn back at a fold.
    eigenvalues : tuple of numpy.ndarray
        For each point, the leading eigenvalues of the Jacobian, largest real part first, as in
        `SteadyState`.
    events : tuple of Event
        The bifurcations, in their order along the branch.
    ends : pair of str
        Why the branch ends at its first point, and at its last. Each is
        ``"the end of the range"``, ``"a closed loop"``, ``"another branch"``, or the reason why
        the continuation stopped early.
    refinement : int
        How many times narrower than those of ``grid`` the cells were on which it was solved.
    """

    model: Model
    grid: Grid
    name: str
    values: Array
    eigenvalues: tuple[np.ndarray, ...]
    events: tuple[Event, ...]
    ends: tuple[str, str]
    refinement: int
    _fields: Array  # (species, point, *grid.shape)
    _working: Array  # the same on the working cells
    _options: Options
    _may_refine: bool
    _amounts: Amounts | None

    def __getitem__(self, species: str) -> Array:
        return self._fields[species_index(species, self.model.species)]

    @property
    def stable(self) -> np.ndarray:
        """For each point, whether no small disturbance grows."""
        return np.array([values[0].real <= 0 for values in self.eigenvalues])

    @property
    def physical(self) -> np.ndarray:
        """For each point, whether no density is below zero, so that a population could be there."""
        return np.asarray(~self._negative.any(axis=0))

    @property
    def _negative(self) -> np.ndarray:
        return negative_fields(self.model, self._cells.working, self._working)

    @property
    def _cells(self) -> Refinement:
        return Refinement.of(self.model, self.grid, self.refinement)

    def at(self, value: float) -> list[SteadyState]:
        """The steady states on the branch at exactly one value of the parameter.

        Each is interpolated between two points of the branch, and then corrected by Newton's method
        on the branch's own working cells. Near a bifurcation, or for eigenvalues beyond the first,
        `steady_state` may take narrower ones: give it a state's ``model`` and ``fields``.

        Parameters
        ----------
        value : float
            The value of the parameter.

        Returns
        -------
        list of SteadyState
            One state for each time that the branch passes ``value``, in their order along the
            branch. The list is empty if the branch does not reach ``value``.

        Raises
        ------
        RuntimeError
            If Newton's method does not converge.
        """
        equations = self._equations()
        found: list[SteadyState] = []
        first = None
        for guess in self._passages(value):
            x, _, jacobian = newton(equations, np.append(guess[:-1], value), damped=True)
            if first is None:
                first = x
            elif LOOP in self.ends and length(equations, x - first) < _SAME_STATE:
                break  # the loop has gone a little past its start
            eigenvalues = Spectrum(equations, self._options.modes)(x, jacobian)
            found.append(make_steady_state(self.model, self._cells, self.name, x, eigenvalues))
        return found

    def _passages(self, value: float) -> list[Array]:
        """The vector ``x`` wherever the branch passes ``value``, by linear interpolation."""
        cells = inhabited(self._cells.working, self._working)
        path = [np.append(cells[:, i], each) for i, each in enumerate(self.values)]
        for event in reversed(self.events):
            path.insert(event.index, event._x)
        passages = []
        if path[0][-1] == value and self.ends[0] != LOOP:  # a loop comes back to its start
            passages.append(path[0])
        for a, b in pairwise(path):
            if a[-1] < value <= b[-1] or b[-1] <= value < a[-1]:
                passages.append(a + (b - a) * (value - a[-1]) / (b[-1] - a[-1]))
        return passages

    def switch(self, event: Event, *, pattern: Pattern | None = None, **options: Any) -> "Branch":
        """Follow the other branch that passes through one of this one's branch points.

        The new branch starts from this one's working cells, and narrows them if it needs to.
        If this one was computed with ``refine=False``, so is the new one.

        Parameters
        ----------
        event : Event
            One of this branch's ``events``, of the kind ``"branch"``.
        pattern : array or function of the coordinates, optional
            The shape of the first species' departure from this branch, such as
            ``lambda x: np.cos(x)``. It chooses among modes that become unstable together, or
            nearly together. Only the half of the new branch that starts with this shape is
            followed, so ``cos(x)`` and ``-cos(x)`` give different results. That half ends where it
            meets a branch with more symmetry. Without a pattern, the new branch is followed in
            both directions from the event.
        **options : keyword arguments
            New values of ``bounds``, ``step``, ``modes`` or ``max_points``; see `continuation`.
            Any that is left out keeps the value that this branch was computed with.

        Returns
        -------
        Branch
            The new branch.

        Raises
        ------
        ValueError
            If ``event`` is not a branch point of this branch, or if ``pattern`` is unlike the
            modes that have zero growth rate there.
        RuntimeError
            If no branch is found that leaves the event in this direction, or if it needs more cells
            than `continuation` allows.
        SimulationInterrupted
            On Ctrl-C. Its attribute ``branch`` holds the points so far.

        Warns
        -----
        RuntimeWarning
            If the new branch stops early. The points so far are returned.
        NegativeDensityWarning
            If a density is below zero on part of the new branch; see `physical`.
        """
        if not any(event is own for own in self.events):
            raise ValueError(f"switch takes one of this branch's own events; got {event!r}")
        if event.kind != "branch":
            raise ValueError(
                f"No other steady branch passes through the {event.kind} point at {self.name} = "
                f"{event.value:.6g}. Choose an event whose kind is 'branch'."
            )
        if "refine" in options:
            raise TypeError("switch keeps this branch's refine. Give it to continuation instead.")
        if unknown := options.keys() - vars(self._options).keys():
            raise TypeError(f"switch has no option {min(unknown)!r}")
        equations = self._equations()
        shape = None if pattern is None else read_pattern(pattern, self._cells)
        event, mode = self._way_out(equations, event, shape)
        chosen = read_options(self.name, event.value, **vars(self._options) | options)
        origin = Crossing("branch", event._x, event.state.eigenvalues, event.multiplicity)
        start = Start(event._x, equations.units, self._amounts, mode, origin, pattern is not None)

        def attempt(cells: Refinement) -> tuple[Branch, Path]:
            moved = self._carry(start, event, cells)
            return _grow(self.model, cells, self.name, chosen, moved, self._may_refine)

        with within_memory(FEWER_CELLS):
            if not self._may_refine:
                return _announce(*attempt(self._cells))
            return _announce(*on_fine_cells(self.model, self.grid, self.refinement, attempt))

    def _carry(self, start: Start, event: Event, cells: Refinement) -> Start:
        """``start``, which is at ``event`` on this branch's working cells, on ``cells``."""
        if cells == self._cells:
            return start
        assert start.mode is not None
        require_room(self.model, cells.working)
        move = partial(carried, species=len(self.model.species), source=self._cells, target=cells)
        units = move(start.units)
        mode = move(start.mode)
        span = units[-1]
        equations = make_equations(self.model, cells.working, self.name, units, span, self._amounts)
        x = relocate(equations, move(start.x), move(event._heading), mode)
        jacobian, _ = equations.derivatives(x)
        eigenvalues = Spectrum(equations, self._options.modes)(x, jacobian)
        origin = Crossing("branch", x, eigenvalues, event.multiplicity)
        return replace(start, x=x, units=units, mode=mode, origin=origin)

    def _way_out(
        self, equations: Equations, event: Event, pattern: Array | None
    ) -> tuple[Event, Array]:
        """The branch point to leave from, and a neutral mode there that is like ``pattern``.

        A grid can split a double branch point into two that lie close together. So if no mode at
        ``event`` fits, a branch point very near to it may be returned in its place.
        """
        points = [each for each in self.events if each.kind == "branch" and each is not event]
        advice = "Check its wavelength, and that its mean is zero."
        for each in [event, *sorted(points, key=lambda each: abs(each.value - event.value))]:
            mode = direction(equations, each._x, each._heading, each.multiplicity, pattern)
            if mode is not None:
                if length(equations, each._x - event._x) < _SPLIT:
                    return each, mode
                advice = f"It is like those of events[{self.events.index(each)}]."
                break
        where = f"{self.name} = {event.value:.6g}"
        raise ValueError(f"pattern is not like the modes that are neutral at {where}. {advice}")

    def _equations(self) -> Equations:
        """The equations, with each species' largest size on the branch as its unit."""
        grid = self._cells.working
        largest = np.append(inhabited(grid, np.abs(self._working).max(axis=1)), self.values[0])
        low, high = self._options.bounds
        return make_equations(self.model, grid, self.name, largest, high - low, self._amounts)

    def __repr__(self) -> str:
        events = ", ".join(f"{event.kind} at {event.value:.6g}" for event in self.events)
        return (
            f"<Branch of {len(self.values)} points, {self.stable.sum()} stable, for {self.name} "
            f"from {self.values.min():.6g} to {self.values.max():.6g}: {events or 'no events'}>"
        )


def _grow(
    model: Model, cells: Refinement, name: str, options: Options, start: Start, may_refine: bool
) -> tuple[Branch, Path]:
    """The branch from ``start``. If it ``may_refine``, this raises if ``cells`` are too wide."""
    assemble = partial(_assemble, model, cells, name, options, start.amounts, may_refine)
    try:
        path = trace(model, cells.working, name, options, start)
    except SimulationInterrupted as stopped:
        stopped.branch = assemble(stopped.branch)
        raise
    branch = assemble(path)
    if may_refine:
        units = np.max([start.units, *(np.abs(point.x) for point in path.points)], axis=0)
        low, high = options.bounds
        demands = Demands(
            model,
            name,
            span=high - low,
            sizes=sizes_of(units, len(model.species)),
            amounts=start.amounts,
            modes=options.modes,
            least=1,
            most_cells=MOST_CELLS_OF_BRANCH,
        )
        try:
            require_accuracy(demands, cells, path, options.bounds)
        except KeyboardInterrupt:
            news = f"Stopped before the accuracy of {len(path.points)} points was checked. They"
            raise interrupted(news, "branch", branch) from None
    return branch, path


def _announce(branch: Branch, path: Path) -> Branch:
    """``branch``, after a warning if it ends early or cannot be trusted."""
    name = branch.name
    for end, value in zip(branch.ends, branch.values[[0, -1]], strict=True):
        if end not in (RANGE, LOOP, JOINED):
            words = f"The branch stops early, at {name} = {value:.6g}, because of {end}."
            warnings.warn(f"{words} The points so far are kept.", RuntimeWarning, stacklevel=3)
    # Check the two ends, the middle, and the point whose eigenvalues are least certain.
    equations, points = branch._equations(), path.points
    found = {}  # at most one warning of each kind
    least_certain = max(points, key=lambda point: point.error)
    for point in (points[0], points[len(points) // 2], points[-1], least_certain):
        for doubt in doubts(equations, point.x, point.eigenvalues[0], point.error):
            found[doubt.kind] = f"At {name} = {point.x[-1]:.6g}: {doubt.words}"
    for words in found.values():
        warnings.warn(words, RuntimeWarning, stacklevel=3)
    if not branch.physical.all():
        warnings.warn(_unphysical(branch), NegativeDensityWarning, stacklevel=3)
    return branch


def _unphysical(branch: Branch) -> str:
    negative = branch._negative.any(axis=1)
    parts = [branch.values[a:b] for a, b in stretches(~branch.physical).reshape(-1, 2)]
    where = " and ".join(f"from {part.min():.4g} to {part.max():.4g}" for part in parts)
    return (
        f"The branch is unphysical for {branch.name} {where}, where "
        f"{' and '.join(np.compress(negative, branch.model.species))} is below zero. "
        "branch.physical is false at those points, and plot.branches draws them dotted."
    )


def _assemble(
    model: Model,
    cells: Refinement,
    name: str,
    options: Options,
    amounts: Amounts | None,
    may_refine: bool,
    path: Path,
) -> Branch:
    points = path.points
    events = []
    for index, crossing in path.crossings:
        before = points[index - 1].x if index > 0 else crossing.x
        event = Event(
            crossing.kind,
            value=float(crossing.x[-1]),
            multiplicity=crossing.multiplicity,
            frequency=crossing.frequency,
            index=index,
            state=make_steady_state(model, cells, name, crossing.x, crossing.eigenvalues),
            _x=crossing.x,
            _heading=points[index].x - before,
        )
        events.append(event)
    species = len(model.species)
    working = np.stack([as_fields(cells.working, point.x, species) for point in points], axis=1)
    return Branch(
        model,
        cells.grid,
        name,
        values=np.array([point.x[-1] for point in points]),
        eigenvalues=tuple(point.eigenvalues for point in points),
        events=tuple(events),
        ends=path.ends,
        refinement=refinement_of(cells),
        _fields=cells.at_centres(working),
        _working=working,
        _options=options,
        _may_refine=may_refine,
        _amounts=amounts,
    )


def continuation(
    model: Model,
    grid: Grid,
    name: str,
    bounds: Range,
    initial: Initial | None = None,
    *,
    step: float = 0.02,
    modes: int = 12,
    max_points: int = 1000,
    refine: bool = True,
) -> Branch:
    """Follow a steady state as one parameter varies, and locate its bifurcations.

    The method is pseudo-arclength continuation of the equations that `steady_state` solves. It
    starts at the model's own value of the parameter and goes in both directions, round any folds.
    Each direction ends at an end of ``bounds``, when the branch closes into a loop, or where the
    branch would only repeat itself, reflected in space.

    By default the branch is the equations' own, at the centres of the grid's cells. Its fields, its
    leading eigenvalue and the places of its bifurcations are within about 1%. One set of working
    cells serves the whole branch. If it proves too coarse anywhere, the branch is traced again.

    Parameters
    ----------
    model : Model
        The equations, with the parameter at its starting value.
    grid : Grid
        The cells and their walls.
    name : str
        The parameter to vary.
    bounds : pair of float
        The lowest and the highest value of the parameter. They must include the model's own value.
    initial : dict of str to number, array or function, optional
        A guess at the first state, as for `steady_state`. Without it, the guess is the uniform
        equilibrium, or what the walls supply. A conserved total stays that of ``initial``
        along the whole branch, and along any that `Branch.switch` takes from it.
    step : float, default 0.02
        The longest step, as a fraction of the parameter's range or of each species' size. It may
        be at most 0.5. A mode that starts and stops growing within one step is missed.
    modes : int, default 12
        Branch points and Hopf points are located only where at most this many modes grow. Stability
        and folds are found however many grow.
    max_points : int, default 1000
        The largest number of points in each direction. It stops a branch that runs off to infinity.
    refine : bool, default True
        Whether to work on narrower cells if the grid's are too coarse. The result's ``refinement``
        says how far they were narrowed. With False, the result is that of the three-point scheme on
        exactly the grid's cells, which is several times quicker.

    Returns
    -------
    Branch
        The steady states in order along the curve, with their stability and the bifurcations.

    Raises
    ------
    ValueError
        If the model's own value lies outside ``bounds``, or if `steady_state` would refuse the
        model or the grid. Also if a total is conserved at the model's own value only.
    RuntimeError
        If Newton's method does not find the first state. Also if some part of the branch needs more
        than 512 cells across each of the grid's, or 65,536 in all.
    SimulationInterrupted
        On Ctrl-C. Its attribute ``branch`` holds the points so far.

    Warns
    -----
    RuntimeWarning
        If the branch stops early. The warning says why, and the points so far are returned.
        Also if `steady_state` would warn at an end of the branch, or in its middle.
    NegativeDensityWarning
        If a density is below zero on part of the branch. `Branch.physical` marks the rest.

    Examples
    --------
    >>> patch = tb.Model({"u": "r*u*(1 - u) + laplace(u)"}, {"r": 1})
    >>> empty = tb.continuation(patch, tb.Grid((100,), 0.01, {"value": 0}), "r", (1, 20), {"u": 0})
    >>> [(event.kind, round(event.value, 2)) for event in empty.events]
    [('branch', 9.87)]
    >>> bool(empty.switch(empty.events[0], pattern=1).stable.all())
    True
    """
    system_of(model)  # refuses what is not a Model
    name = parameter_name(model, name)
    options = read_options(name, model.parameters[name], bounds, step, modes, max_points)
    guess = read_guess(model, grid, initial, refine)
    low, high = options.bounds

    def attempt(cells: Refinement) -> tuple[Branch, Path]:
        equations, x = solve(guess, cells, name, high - low)
        start = Start(x, equations.units, guess.amounts)
        return _grow(model, cells, name, options, start, guess.may_refine)

    with within_memory(FEWER_CELLS):
        return _announce(*guess.search(attempt, MOST_CELLS_OF_BRANCH))
