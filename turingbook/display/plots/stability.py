"""Pictures of the uniform state's stability."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...analysis.kinetics import all_decay, uniform_rates
from ...analysis.linear import Linearisation, linearise
from ...model import Model, Range, State, reaction_at, require_uniform, signed_of
from ..style import axes, colour, label, restylable
from .legend import legend_below
from .orbits import follow_orbit


@restylable
def dispersion(
    model: Model | Linearisation,
    *,
    state: State | None = None,
    k_max: float | None = None,
    shade: bool = True,
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """Draw the dispersion relation: the growth rate of a small wave against its wavenumber.

    Parameters
    ----------
    model : Model or Linearisation
        A model, or a linearisation that `linearise` has already computed.
    state : dict of str to float, optional
        The equilibrium to linearise about. Without it, `linearise` chooses one. It must be left out
        with a linearisation.
    k_max : float, optional
        The largest wavenumber to draw. Without it, the axis ends a little past the band of growing
        waves. If there is no band, or it has no end, the axis ends at three times the
        linearisation's ``wavenumber_scale``.
    shade : bool, default True
        Whether to shade the band of growing waves.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. Without it, a new figure is made.
    **style : keyword arguments
        Passed to Matplotlib's ``plot`` for the curve, such as ``color`` or ``label``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the curve.

    Raises
    ------
    ValueError
        If ``state`` is given with a linearisation, or if `linearise` refuses the model.
    """
    if not isinstance(model, Linearisation):
        linear = linearise(model, state)
    elif state is None:
        linear = model
    else:
        raise ValueError("A Linearisation has its state already; leave state out")
    if k_max is None:
        if linear.band and np.isfinite(linear.band[1]):
            k_max = 1.3 * linear.band[1]
        else:
            k_max = 3 * linear.wavenumber_scale
    k = np.linspace(0, k_max, 400)
    ax = axes(ax)
    (line,) = ax.plot(k, linear.growth_rate(k), **style)
    ax.axhline(0, color="0.4", linewidth=0.8, zorder=0)
    if shade and linear.band:
        low, high = linear.band
        band = ax.axvspan(low, min(high, k_max), color=line.get_color(), alpha=0.12, linewidth=0)
        # EPS has no transparency, so as a shape the band would be opaque there, and hide the curve.
        band.set(rasterized=True, zorder=-1)
    ax.set(xlabel="wavenumber $k$", ylabel=r"growth rate Re $\lambda$", xlim=(0, k_max))
    return ax


@restylable
def phase_portrait(
    model: Model,
    *,
    limits: tuple[Range, Range] | None = None,
    starts: Iterable[tuple[float, float]] = (),
    t_end: float = 100.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw the phase plane of a model with two species, leaving out diffusion and drift.

    It shows the flow, the nullclines, the equilibria, and an orbit from each of ``starts``. A
    stable equilibrium is a filled circle, and any other is an open one.

    Parameters
    ----------
    model : Model
        A model with two species. The first is drawn along the x axis.
    limits : pair of pairs of float, optional
        ``(low, high)`` for the x axis, and then for the y axis. Without it, the axes reach a little
        beyond the equilibria and the orbits. They start at zero, unless the species is signed.
    starts : iterable of pairs of float, default ()
        The two densities at the start of each orbit. A small square marks each start.
    t_end : float, default 100.0
        How long to follow each orbit.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. Without it, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the portrait.

    Raises
    ------
    ValueError
        If the model does not have two species, or depends on position or time, or if an orbit
        cannot be followed as far as ``t_end``.
    """
    require_uniform(model, "phase_portrait", drift=True)
    if len(model.species) != 2:
        raise ValueError(f"A phase portrait needs two species; the model has {len(model.species)}")
    if not np.isfinite(t_end):
        raise ValueError(f"t_end must be a finite number; got {t_end!r}")
    states = np.array([list(state.values()) for state in model.equilibria()]).reshape(-1, 2)
    orbits = [follow_orbit(model, start, t_end, states) for start in starts]
    ax = axes(ax)
    if limits is None:
        points = np.hstack([states.T, *orbits])
        high = np.abs(points).max(axis=1, initial=0) * [1.2, 1.5]
        high = np.where(high, high, 1.0)
        low = np.where(signed_of(model), -high, 0.0)
        limits = (low[0], high[0]), (low[1], high[1])
    # Sample at the centres of a mesh's cells. This avoids the axes, where a ratio may be singular.
    u, v = np.meshgrid(*(np.linspace(low, high, 601)[1::2] for low, high in limits))
    rates = np.ma.masked_invalid(reaction_at(model, (u, v)))
    ax.streamplot(u, v, rates[..., 0], rates[..., 1], color="0.8", linewidth=0.6, density=0.8)
    for i, (name, dashes) in enumerate(zip(model.species, ("dashed", "dotted"), strict=True)):
        ax.contour(u, v, rates[..., i], [0], colors=colour(model, name), linestyles=dashes)
        ax.plot([], [], color=colour(model, name), ls=dashes, label=f"{label(name)}-nullcline")
    for points in orbits:
        ax.plot(*points, color="#3b5ba5", linewidth=0.8)
        ax.plot(*points[:, 0], "s", color="#3b5ba5", markersize=3)
    for state in states:
        jacobian = reaction_at(model, state, 1)
        is_stable = np.isfinite(jacobian).all() and all_decay(uniform_rates(jacobian))
        fill = "k" if is_stable else "w"
        inside = all(low <= x <= high for x, (low, high) in zip(state, limits, strict=True))
        ax.plot(*state, "o", color="k", mfc=fill, clip_on=not inside, zorder=4)
    first, second = map(label, model.species)
    ax.set(xlim=limits[0], ylim=limits[1], xlabel=first, ylabel=second)
    legend_below(ax, ax.get_legend_handles_labels()[0])
    return ax
