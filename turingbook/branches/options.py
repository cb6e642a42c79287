"""The options of `continuation`, checked."""

from dataclasses import dataclass
from numbers import Integral

from ..curves.arclength import Limits
from ..grids.grid import positive
from ..model import Range, read_range


@dataclass(frozen=True)
class Options:
    """The checked arguments of `continuation`, which explains them."""

    bounds: Range
    step: float
    modes: int
    max_points: int

    @property
    def limits(self) -> Limits:
        return Limits((self.bounds,), self.step, self.max_points)


def read_options(
    name: str, start: float, bounds: Range, step: float, modes: int, max_points: int
) -> Options:
    low, high = read_range(name, bounds)
    if not low <= start <= high:
        raise ValueError(
            f"The branch starts at {name} = {start:g}, outside the range ({low:g}, {high:g}). "
            "Widen the range, or start elsewhere with model.with_parameters."
        )
    if positive("step", step) > 0.5:
        raise ValueError(f"step is a share of the range, and at most 0.5; got {step!r}")
    modes = positive_integer("modes", modes)
    max_points = positive_integer("max_points", max_points)
    return Options((low, high), float(step), modes, max_points)


def positive_integer(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a positive whole number; got {value!r}")
    return int(value)
