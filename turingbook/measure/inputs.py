"""Checks on the arguments of the measuring functions, and the scaling of their fields."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..grids.grid import real_array
from ..simulation.run import Run
from ..symbolic.system import Array

#: A field counts as uniform if its range is at most this fraction of its largest absolute value.
#: A simulation that has come to rest is left with differences of this order or less.
FLAT = 1e-9
#: The same, for the instruments that name or count a pattern. Noise that is still dying away is
#: smooth, and would pass for one. A grown pattern's contrast is about the square root of its
#: relative distance past onset, so it is this faint only within about a millionth of onset.
FAINT = 1e-3


def read_samples(
    instrument: str, name: str, value: ArrayLike, dimensions: tuple[int, ...], least: int
) -> Array:
    """Check a user's array, and return it as finite floats.

    Its number of axes must be one of ``dimensions``, with at least ``least`` cells along each. The
    error messages use ``instrument``, the calling function, and ``name``, the argument.
    """
    array = real_array(value)
    if array is None:
        form = "an array of real numbers with none masked, such as run['u'][-1]"
        given = type(value).__name__
        if hasattr(value, "dtype"):
            given += f" of dtype {value.dtype}"
        raise ValueError(f"{name} must be {form}; got {given}")
    if array.ndim not in dimensions:
        wanted = " or ".join(f"{n}D" for n in dimensions)
        raise ValueError(
            f"{name} must be a {wanted} array, but has shape {array.shape}. "
            f"Pass one snapshot of a {wanted} run, such as run['u'][-1]"
        )
    if min(array.shape) < least:
        need = f"at least {least} cells along each axis"
        raise ValueError(f"{name} needs {need}, but has shape {array.shape}")
    if not np.isfinite(array).all():
        bad = np.count_nonzero(~np.isfinite(array))
        raise ValueError(
            f"{name} is not finite in {bad} of its {array.size} cells. {instrument} needs a full "
            "line or rectangle: from a habitat with a shape, pass a slice that lies inside it."
        )
    if array.dtype.kind == "f":
        return array  # in its own precision, from which `standardise` learns its round-off
    return array.astype(float)


def require_rectangle(run: Run, instrument: str) -> None:
    if not isinstance(run, Run):
        raise TypeError(f"{instrument} needs a Run, as simulate returns; got {type(run).__name__}")
    if run.grid.inside is not None:
        raise ValueError(f"{instrument} needs a full line or rectangle, not a grid with inside=")


def standardise(field: Array, tolerance: float = FLAT) -> tuple[Array | None, float]:
    """Returns ``(scaled, contrast)``.

    ``scaled`` is the field mapped linearly onto [-1, 1]. ``contrast`` is the field's range divided
    by its largest absolute value. If that is at most ``tolerance``, the field is uniform and
    ``scaled`` is None.
    """
    round_off = 4 * float(np.finfo(field.dtype).eps)
    tolerance = max(fraction("tolerance", tolerance), round_off)
    size = float(np.abs(field).max())
    if size == 0:
        return None, 0.0
    scaled = field.astype(float) / size
    low = float(scaled.min())
    high = float(scaled.max())
    contrast = high - low
    if contrast <= tolerance:
        return None, contrast
    middle = (high + low) / 2
    return (scaled - middle) / (contrast / 2), contrast


def fraction(name: str, value: object) -> float:
    """A user's setting, checked to lie in [0, 1)."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise ValueError(f"{name} must be a number from 0 up to, but not including, 1: {value!r}")
    return float(value)
