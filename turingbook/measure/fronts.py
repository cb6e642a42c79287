"""The speed of a travelling front."""

import math
from dataclasses import dataclass

import numpy as np

from ..grids.refinement import Refinement
from ..simulation.run import Run
from ..simulation.series import species_index
from ..simulation.working import refinement_of, working_fields
from ..symbolic.system import Array
from .inputs import FLAT, require_rectangle

_VISIBLE = 0.02  # a smaller step, as a fraction of the profile's range, is not a front
_CLEARANCE = 1.5  # a wall affects a front that is nearer than this many of the front's widths
_ACCURACY = 0.01  # the relative error in the speed that a grid too coarse for the front may cause
_THIN = 4.0  # a front less than this many cells wide is too thin to interpolate within them
# A value tells where a thin front is only if it differs from both ends by this share of its height.
_TELLING = 0.005
_DRAWN = 8  # the points to a working cell at which straight lines follow a front closely
_ALIKE = 0.1  # fronts whose heights differ by less than this fraction have the same shape
_UNDERFLOW = 1e-290  # smaller differences are losing their digits, and show no front
_LEVEL = 0.1  # a front has levelled off where its slope is below this share of its steepest
_FADED = 0.8  # a front is fading if it keeps falling, to below this share of its height
_WANDER = 0.1  # a steady front keeps to its line within a width, and this share of its travel


@dataclass(frozen=True)
class _Front:
    """The rightmost front of one snapshot, with lengths in cells."""

    snapshot: int
    time: float
    position: float  # where the profile has made half of the front's rise or fall
    height: float
    width: float  # its height divided by its steepest slope
    ahead: float  # the value at the right-hand end of the grid


def front_speed(run: Run, species: str) -> float:
    """The late-time speed of the rightmost front in a one-dimensional run.

    The front is the first rise or fall that is met on walking in from the right-hand end, whatever
    lies behind it. It is followed until the run ends or until it nears an end of the grid. A
    straight line is then fitted to its position over the later half of that time.

    Nothing is extrapolated. A front that invades an unstable state approaches its final speed
    only as ``1/t``, so expect a little less than the theory's minimum speed.

    A run that was solved on narrower cells may have a front that is thinner than the grid's. It is
    then placed within its cell by its shape on the narrower cells, at the last snapshot.

    Parameters
    ----------
    run : Run
        A one-dimensional run with at least two snapshots after time 0. Ask `simulate` for them with
        ``save_at``.
    species : str
        The species whose front is measured.

    Returns
    -------
    float
        The speed, in the grid's units of length per unit of time. It is positive towards larger
        ``x``.

    Raises
    ------
    ValueError
        If the run is not one-dimensional, or its grid has a shape given by ``inside``. Also if no
        front moves steadily, or if fewer than two snapshots after time 0 show the front clear of
        the ends. Also if the front is so thin that the grid's cells cannot give its speed to 1%.

    Examples
    --------
    This front has the exact speed ``√2 (1/2 - a) = 0.354``.

    >>> nagumo = tb.Model({"u": "u*(1 - u)*(u - a) + laplace(u)"}, {"a": 0.25})
    >>> run = tb.simulate(nagumo, tb.Grid((400,), spacing=0.25), t_end=100, save_at=[50, 75],
    ...                initial={"u": lambda x: x < 20})
    >>> round(tb.front_speed(run, "u"), 2)
    0.35
    """
    require_rectangle(run, "front_speed")
    if len(run.grid.shape) != 1:
        raise ValueError(
            f"front_speed needs a one-dimensional run, but the grid has shape {run.grid.shape}. "
            f"Simulate on Grid(({run.grid.shape[0]},)) for the speed of a plane front."
        )
    profiles = run[species]
    if len(run.times) < 3:
        raise ValueError(
            "front_speed needs at least two snapshots after time 0, and the run has "
            f"{len(run.times) - 1}. Pass more times in save_at to simulate."
        )
    outline = None
    if run.refinement > 1:
        outline = _outline(run, species)
    try:
        return _speed(profiles, run.times, species, outline) * run.grid.spacing
    except ValueError as error:
        if run.refinement == 1:
            raise
        raise ValueError(
            f"{error} The run was solved on cells narrower than the grid's, which may hide its "
            f"front. Give simulate a finer grid to report on. Up to {run.refinement} times as "
            "many cells, on the same length, cost no more to solve."
        ) from None


def _outline(run: Run, species: str) -> Array:
    """The last profile of ``species``, drawn smoothly through its values on the working cells."""
    profile = working_fields(run)[species_index(species, run.model.species)]
    return Refinement(refinement_of(run).working, (_DRAWN,)).interpolate(profile)


def _speed(profiles: Array, times: Array, species: str, outline: Array | None) -> float:
    """`front_speed` in cells per unit of time."""
    fronts = [_locate(profiles[i], i, float(time)) for i, time in enumerate(times)]
    if not any(fronts[1:]):
        raise ValueError(
            f"There is no front in {species}: it is uniform in every snapshot after time 0. If a "
            "front crossed the whole grid before the first of them, put earlier times in save_at."
        )
    track = [front for front in _follow(fronts, profiles.shape[1]) if front.snapshot > 0]
    if len(track) < 2:
        raise ValueError(
            f"Fewer than two snapshots after time 0 show a front in {species} that is clear of the "
            "walls, with a level stretch to its right. If it reached a wall, use a longer grid or "
            "put earlier times in save_at; if a pattern fills the grid, there is no front."
        )
    middle = min((track[0].time + track[-1].time) / 2, track[-2].time)
    late = [front for front in track if front.time >= middle]
    return _fit(late, profiles, species, outline)


def _locate(profile: Array, snapshot: int, time: float) -> _Front | None:
    """The rightmost front of ``profile``, or None if the profile is uniform."""
    departure = _departure(profile)
    if departure.max() <= max(FLAT * np.abs(profile).max(), _UNDERFLOW):
        return None
    foot = int(np.argmax(departure > _VISIBLE * departure.max()))
    slopes = np.diff(departure[foot - 1 :])
    # The front ends where it levels off or turns back; the rest is its wake.
    is_level = slopes < _LEVEL * np.maximum.accumulate(slopes)
    length = len(slopes)
    if is_level.any():
        length = int(is_level.argmax())
    height = float(departure[foot - 1 + length])
    position = _crossing(profile, height / 2)
    width = height / float(slopes[:length].max())
    return _Front(snapshot, time, position, height, width, float(profile[-1]))


def _departure(profile: Array) -> Array:
    """How far each cell's value is from that at the right-hand end, listed from right to left."""
    return np.abs(profile[::-1] - profile[-1])


def _crossing(profile: Array, level: float) -> float:
    """The rightmost position at which the departure reaches ``level``."""
    departure = _departure(profile)
    i = int(np.argmax(departure >= level))
    return len(profile) - 0.5 - float(np.interp(level, departure[i - 1 : i + 1], [i - 1, i]))


def _follow(fronts: list[_Front | None], cells: int) -> list[_Front]:
    """The track of one front: its sightings in consecutive snapshots, while clear of the walls.

    This is the first track that ends after moving more than two of the front's widths. If there is
    none, it is the track that lasts longest.
    """
    tracks: list[list[_Front]] = [[]]
    for front in fronts:
        track = tracks[-1]
        if front is not None and _is_clear(front, cells) and not _has_left(track, front, cells):
            track.append(front)
        elif track and abs(track[-1].position - track[0].position) > 2 * track[-1].width:
            return track
        elif track:
            tracks.append([])
    seen = [track for track in tracks if track]
    return max(seen, key=lambda track: track[-1].time - track[0].time, default=[])


def _is_clear(front: _Front, cells: int) -> bool:
    """Whether the front is too far from both walls to feel them."""
    return _CLEARANCE * front.width < min(front.position, cells - front.position)


def _has_left(track: list[_Front], seen: _Front, cells: int) -> bool:
    """Whether the tracked front has met the wall since its last sighting.

    If it has, ``seen`` is a different front.
    """
    if len(track) < 2:
        return False
    earlier = track[(len(track) - 1) // 2]
    last = track[-1]
    speed = (last.position - earlier.position) / (last.time - earlier.time)
    expected = last.position + speed * (seen.time - last.time)
    is_due_at_wall = expected > cells - _CLEARANCE * last.width
    is_behind = seen.position < last.position
    wall_has_changed = abs(seen.ahead - last.ahead) > last.height / 2
    return is_due_at_wall and (is_behind or wall_has_changed)


def _fit(late: list[_Front], profiles: Array, species: str, outline: Array | None) -> float:
    """The front's speed in cells per unit of time, from a straight line through its positions.

    The position is read at the same level in every snapshot, so that changes in the wake behind the
    front do not affect it. Raises ValueError if the front is fading, or does not move steadily.
    """
    times = np.array([front.time for front in late])
    heights = np.array([front.height for front in late])
    shown = [profiles[front.snapshot] for front in late]
    between = f"between t = {times[0]:g} and {times[-1]:g}"
    ranges = np.ptp(shown, axis=1)
    keeps_falling = np.all(np.diff(ranges) < 0)
    if keeps_falling and max(ranges[-1] / ranges[0], heights[-1] / heights[0]) < _FADED:
        raise ValueError(
            f"There is no lasting front in {species}: its height falls from {heights[0]:.3g} to "
            f"{heights[-1]:.3g} {between}. If it has yet to settle, run for longer."
        )
    level = heights.min() / 2
    positions, slips = np.array([_place(front, profiles, level, outline) for front in late]).T
    line = np.polynomial.Polynomial.fit(times, positions, 1)
    speed = float(line.deriv()(0))
    allowed = _WANDER * abs(speed) * np.ptp(times) + max(front.width for front in late)
    if np.std(positions - line(times)) > allowed:
        raise ValueError(
            f"There is no steady front in {species}: the rightmost one jumps about {between}. "
            "Look at plot.space_time, and choose t_end so that one front leads in the later half."
        )
    offsets = times - times.mean()
    slip = np.abs(offsets) @ slips / (offsets @ offsets)  # the most that they can tilt the line
    if slip > _ACCURACY * abs(speed):
        raise ValueError(
            f"The front in {species} is too thin to be placed within a cell, and it crosses only "
            f"{abs(speed) * np.ptp(times):.2g} cells {between}. That is too few to give its speed."
        )
    return speed


def _place(
    front: _Front, profiles: Array, level: float, outline: Array | None
) -> tuple[float, float]:
    """Where ``front`` reaches ``level``, and how far out that may be if the front is thin.

    A travelling front keeps its shape. So if the last snapshot still has the front, its ``outline``
    tells how far from ``level`` a cell with a given value is. A run that was solved on the grid's
    own cells has no outline, and needs none.
    """
    profile = profiles[front.snapshot]
    position = _crossing(profile, level)
    if outline is None or front.width > _THIN:
        return position, 0.0
    departure = _departure(profile)[::-1]
    ahead = math.floor(position + 0.5)  # the first cell whose centre is past the crossing
    cell = min(ahead - 1, ahead, key=lambda i: abs(departure[i] - level))
    last = _locate(outline, len(profiles) - 1, math.nan)
    is_alike = last is not None and abs(front.height / last.height - 1) < _ALIKE
    if is_alike and _TELLING < departure[cell] / front.height < 1 - _TELLING:
        gap = _crossing(outline, level) - _crossing(outline, departure[cell])
        return cell + 0.5 + gap * len(profile) / len(outline), 0.0
    # A step may be anywhere between two centres. The error falls with the square of the width.
    return position, 0.5 / front.width**2
