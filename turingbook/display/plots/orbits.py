"""Follow one orbit of two species' reactions, for a phase portrait.

LSODA takes the steps, because it turns to an implicit method wherever the model is stiff. A density
that cannot reach zero is followed by its logarithm, so that it comes back however rare it gets.
"""

import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ...model import Model, reaction_at, signed_of
from ...symbolic.system import Array

Flags = NDArray[np.bool_]

# The error allowed in a step. After hundreds of turns, a closed orbit still looks closed.
_TOLERANCE = 1e-9
# An error below this share of a species' usual size does not count.
_NEGLIGIBLE = 1e-12
# Two densities that stand for zero where a rate is wanted in the limit, as for u*log(u). Their
# product does not underflow.
_RARE, _RAREST = 1e-100, 1e-150
# The densities of the other species at which an axis is examined, as multiples of its usual size.
_ALONG_AXIS = np.geomspace(1e-6, 1e6, 200)
# An orbit is given up if the pace of its last batch of steps would need more than the most steps.
_BATCH = 20_000
_MOST_STEPS = 2_000_000
_POINTS_PER_STEP = 3


class _Stopped(Exception):
    """The orbit cannot be followed further. The message says when, and why."""


def follow_orbit(model: Model, start: tuple[float, float], t_end: float, states: Array) -> Array:
    """Points along the orbit from ``start``, with a row for each species.

    ``states`` has a row for each equilibrium. They tell the species' usual sizes.
    """
    first = np.array(start, dtype=float)
    if first.shape != (2,) or not np.isfinite(first).all():
        raise ValueError(f"Each of starts must be two finite numbers; got {start!r}")
    sizes = np.abs([first, *states]).max(axis=0)
    sizes[sizes == 0] = 1.0
    if np.any(first < 0):
        rates = reaction_at(model, first)
    else:
        rates = _rates(model, first)
    if not np.isfinite(rates).all():
        raise ValueError(
            f"The reactions have no finite value at {start}, so no orbit starts there. "
            "Choose another start."
        )

    keeps_sign = _keeps_sign(model, sizes)
    absent = keeps_sign & (first == 0)
    logs = keeps_sign & (first > 0)
    if logs.any():
        # Logarithms magnify the round-off of a rate in which terms cancel. If that stops the
        # solver, the densities themselves may still be followed.
        with suppress(_Stopped):
            return _Orbit(model, sizes, logs, absent).follow(first, t_end)
    try:
        return _Orbit(model, sizes, np.zeros_like(logs), absent).follow(first, t_end)
    except _Stopped as stopped:
        raise ValueError(f"The orbit from {start} {stopped}") from None


def _rates(model: Model, state: Array) -> Array:
    """The reactions at ``state``. If they are undefined at a density of zero, their limit there."""
    rates = reaction_at(model, state)
    if np.isfinite(rates).all():
        return rates
    # A density that reaches zero may be carried a little past it by the last step.
    is_zero = ~np.array(signed_of(model)) & (state <= 0)
    near = reaction_at(model, np.where(is_zero, _RARE, state))
    nearer = reaction_at(model, np.where(is_zero, _RAREST, state))
    vanishes = np.abs(nearer) < _TOLERANCE * np.abs(near)
    settles = np.isclose(near, nearer, rtol=_TOLERANCE, atol=0)
    limits = np.select([vanishes, settles], [0.0, nearer], default=np.nan)
    if np.any(is_zero & (limits < 0)):  # the orbit itself goes on to where they are undefined
        return rates
    return limits


def _keeps_sign(model: Model, sizes: Array) -> Flags:
    """Whether each species is a density that can neither reach zero nor leave it.

    That is so if, as it gets rare, its rate per head grows no faster than a logarithm.
    """
    signed = signed_of(model)
    keeps = []
    for own, other in [(0, 1), (1, 0)]:
        others = sizes[other] * _ALONG_AXIS
        if signed[other]:
            others = np.concatenate([others, -others])
        per_head = []
        for density in (_RARE, _RAREST):
            state = np.empty((2, len(others)))
            state[own] = density
            state[other] = others
            per_head.append(np.abs(reaction_at(model, state)[:, own]) / density)
        # Between the two densities, a logarithm grows by half.
        is_faster = per_head[1] > 2 * per_head[0]
        keeps.append(not signed[own] and not is_faster.any())
    return np.array(keeps)


class _Orbit:
    """The solver's view of the reactions. Its coordinates ``z`` are densities or their ``logs``.

    An ``absent`` species stays at zero.
    """

    def __init__(self, model: Model, sizes: Array, logs: Flags, absent: Flags) -> None:
        self.model = model
        self.sizes = sizes
        self.logs = logs
        self.absent = absent

    def densities(self, z: Array) -> Array:
        densities = np.where(self.logs, np.exp(z), z)
        return np.where(self.absent, 0.0, densities)

    def velocity(self, time: float, z: Array) -> Array:
        """``dz/dt``. The rates per head of a very rare species are taken at `_RAREST`."""
        if self.logs.all():
            # If both are rare, raise them together, since the rates may depend on their ratio.
            z = z + max(0.0, np.log(_RARE) - z.max())
        z = np.where(self.logs, np.maximum(z, np.log(_RAREST)), z)
        state = self.densities(z)
        rates = _rates(self.model, state) / np.where(self.logs, state, 1.0)
        return np.where(self.absent, 0.0, rates)

    def follow(self, start: Array, t_end: float) -> Array:
        """The densities along the orbit, with a row for each species."""
        times = [0.0]
        with warnings.catch_warnings(action="ignore"):  # an orbit may well blow up
            points = [np.where(self.logs, np.log(start), start)]
            # A long step can land where the reactions are undefined, though the orbit does not go
            # there. A new solver begins with short steps, so start again while that gains ground.
            while times[-1] != t_end:
                began = times[-1]
                for time, passed in self.steps(began, points[-1], t_end):
                    times.append(time)
                    points.extend(passed)
                    _check_pace(times, t_end)
                if times[-1] == began:
                    raise _Stopped(
                        f"ends at t = {began:.4g}, where it blows up or the reactions have no "
                        "finite value; lower t_end"
                    )
            return self.densities(np.array(points)).T

    def steps(self, time: float, z: Array, t_end: float) -> Iterator[tuple[float, Array]]:
        """The time after each step, and some points along it, until a step fails."""
        from scipy.integrate import LSODA

        errors = np.where(self.logs, _TOLERANCE, _NEGLIGIBLE * self.sizes)
        solver = LSODA(self.velocity, time, z, t_end, rtol=_TOLERANCE, atol=errors)
        while solver.status == "running":
            solver.step()
            is_finite = np.isfinite(self.densities(solver.y)).all()
            if solver.status == "failed" or solver.t == time or not is_finite:
                return
            within = np.linspace(time, solver.t, _POINTS_PER_STEP + 1)[1:]
            time = solver.t
            yield time, solver.dense_output()(within).T


def _check_pace(times: list[float], t_end: float) -> None:
    if len(times) <= _BATCH:
        return
    step = (times[-1] - times[-1 - _BATCH]) / _BATCH
    if len(times) + (t_end - times[-1]) / step > _MOST_STEPS:
        raise _Stopped(
            f"would need more than {_MOST_STEPS:,} steps, judging by its pace at "
            f"t = {times[-1]:.4g}. It turns very many times, or slides along a jump in the "
            "reactions. Lower t_end, or make the jump smooth."
        )
