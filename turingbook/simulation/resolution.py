"""Whether a run's working cells are fine enough, judged as it goes.

The main measure is the error in a species' flows, as a share of those flows. It is in effect the
error in a diffusivity, so a front's speed or a wavelength is wrong by about as much. A sharp front
in a long habitat counts in full.

Some fields are rough on any cells: a jump in the start, or the edge of a porous-medium front. Those
are judged by an integral, which is the error as a share of the whole pattern.
"""

import math
from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np

from ..grids.grid import Grid, inhabited, periodic_axes
from ..grids.smoothness import BARRIER, smoothness
from ..kernel.wide_faces import is_corrected
from ..model import Model, system_of
from ..steppers.roughness import Roughness, roughness
from ..steppers.sampling import Sample, sample, with_walls
from ..steppers.stepper import DEFAULT_TOLERANCE
from ..symbolic.system import Array
from .initial import NOISE
from .scales import Rates, fastest_wave, missed_term, rates_of

_ALLOWED = 0.003  # the measure that keeps results within 1%, at the default tolerance
_MOST_ALLOWED = 0.03  # above this the measure cannot tell a coarse front from a jump
# The smeared edges of a drifting block may hold this many times as much. Their error
# falls only in proportion to the spacing.
_SMEAR = 2.5
_JUMP = 0.02  # one face at a jump has an error of more than this share of the jump
_FOLDS = 2.0  # the measure leaves room for a pattern to change by this many factors of e
_NEARLY_ALL = 0.45  # a jump, even in a cell's mean, has a step of this share of the range
_BLIND = 1.8  # how much narrower to make cells that cannot see a feature at all
_INFLOW = 10  # reported cells
_INTEGRAL = 2.0  # a peak is wrong by about this many times the integral measure
_BARRIER = 0.1  # the share of a cell by which the jump at a barrier is taken to be misplaced
_UNSEEN = 1e-7  # steps below this share of a species' size are round-off, or errors in time
_GONE = 1e-12  # the share of its largest size at which a species has no shape left to resolve
_FAINT = 2 * NOISE  # a standard deviation below this share of the size is only a disturbance
_LOW = 0.25  # but a range above this share is a release, however little of the habitat it fills
_LEEWAY = 3.0  # the factor by which roughness may grow as one species hands it to another
# What is still rough with this many cells in the equations' own length is a true edge. Fewer will
# do where movement vanishes with the density, since such a front is known to have an edge.
_SHARP, _SHARP_IF_POROUS = 20, 6
_ORDER = 6  # of the scheme, where the stencil is wide
_WAVE = 1.2  # the largest product of the spacing and a growing wave's number
# The same for the rate at which an invasion's leading edge falls off, and that at second order.
_EDGE, _EDGE_IF_NARROW = 1.1, 0.25
# With this share of faces at barriers, the scheme is in effect of second order.
_MANY_BARRIERS = 0.25
_CLEAR_OF_WALL = 6.0  # the refinement that keeps the reported centres three cells from any wall
_SMEARED = 8.0  # upwinding lowers a narrow release's peak by this, over its width in cells squared
_PARTS_OF_RUN = 3  # with no reactions, an error counts in full once it lasts for one such part
_OPENING = 0.2  # a run has only just begun until errors can have grown by this many e-folds
_CHECKS_UNASKED = 4  # the equations are asked for their scales once in this many checks
_FEWEST = 8  # the cells that an axis needs for its error to be measured


class Origin(StrEnum):
    """What a start says about lengths below a cell of the user's grid."""

    NOISE = auto()  #: nothing, and its pattern is only a disturbance
    CELLS = auto()  #: nothing, since it has one number for each cell
    FUNCTION = auto()  #: everything
    BLURRED = auto()  #: everything, but it is too narrow for the working cells, and was averaged


@dataclass(frozen=True)
class Shortfall:
    """A finding that the working cells are too coarse."""

    factor: float  #: about how many times narrower they must be
    cause: str  #: what needs that, as in "the pattern of u"


@dataclass(frozen=True)
class _Shape:
    """What is measured on one species' field."""

    roughness: Roughness
    size: float  #: the largest absolute value, but not below what is `_GONE`
    span: float  #: from the least value to the greatest
    spread: float  #: the sum over the cells of the distance from the mean
    cells: int

    @property
    def local(self) -> float:
        """The error in the flows, as a share of them. One bad spot among many good ones counts."""
        unseen, found = _UNSEEN * self.size, self.roughness
        overall = found.error / (found.variation + unseen * self.cells)
        return max(overall, found.worst / (self.span + unseen))

    def share(self, error: float) -> float:
        """A sum of errors over the faces, as a share of the whole pattern."""
        return error / (self.spread + _UNSEEN * self.size * self.cells)


class Resolution:
    """Watches one run on one set of working cells.

    ``fields`` are those at the first of the two times in ``span``. ``spacing`` is that of the grid
    on which the run is reported.
    """

    def __init__(
        self,
        model: Model,
        grid: Grid,
        fields: Array,
        *,
        span: tuple[float, float],
        origin: Origin,
        spacing: float,
        tolerance: float,
    ) -> None:
        self._model, self._grid, self._origin, self._reported = model, grid, origin, spacing
        self._start, self._end = span
        self._axes = smoothness(model, grid)
        system = system_of(model)
        self._moving = [i for i, each in enumerate(system.inert) if each.moves]
        self._strictness = math.sqrt(DEFAULT_TOLERANCE / tolerance)
        self._allowed = min(_ALLOWED / self._strictness, _MOST_ALLOWED)

        barriers = max(np.mean(along.kinds == BARRIER) for along in self._axes)
        self._is_among_barriers = barriers > _MANY_BARRIERS

        self._largest = np.full(system.size, np.finfo(float).tiny / _GONE / _UNSEEN)
        shapes = self._measure(fields)
        self._units = np.array([shape.size for shape in shapes])
        self._first_roughness = self._pooled_roughness(shapes)
        self._first_shapes = shapes
        self._first_contrast = self._contrast(shapes)
        is_faint = self._first_contrast < _FAINT and all(s.span < _LOW * s.size for s in shapes)
        is_rough = any(each.local > self._allowed for each in shapes)
        self._is_disturbance = origin is Origin.NOISE or (is_faint and is_rough)
        self._has_varied = self._first_contrast > 0

        self._time = self._start  # of the last check
        self._checks = 0
        self._exposure = np.zeros(system.size)  # each species' errors, summed over time
        self._speeds = np.zeros((system.size, len(grid.shape)))  # the greatest so far
        self._waves_time = self._start  # when the growing waves were last looked for
        self._missed_growth = 0.0  # the e-folds by which waves that are too short would have grown

    def at_start(self, fields: Array) -> Shortfall | None:
        """What can be told before any step."""
        for along, count in zip(self._axes, self._grid.shape, strict=True):
            if 1 < count < _FEWEST and along.kinds.any():
                return Shortfall(_FEWEST / count, "a habitat of so few cells")
        if self._origin is Origin.FUNCTION and (found := self._smooth_start()):
            return found
        if term := missed_term(self._model, self._grid, fields, (self._start, self._end)):
            return Shortfall(_BLIND, f"the term {term}")
        return None

    def _smooth_start(self) -> Shortfall | None:
        """Whether the cells miss a part of a smooth start.

        Its short waves would pass for long ones from then on. Beside a wall, the error would also
        change the total, and diffusion never forgets that.
        """
        for i in self._moving:
            shape = self._first_shapes[i]
            found = shape.roughness
            has_jump = found.worst >= _JUMP * shape.span
            if found.narrow >= found.wide:
                has_jump |= found.steepest >= _NEARLY_ALL * shape.span
            error = min(shape.local, _INTEGRAL * shape.share(found.error))
            if error > self._allowed and not has_jump:
                cause = f"the start of {self._model.species[i]}"
                return Shortfall(self._factor(error, shape), cause)
        return None

    def check(self, fields: Array, time: float, is_saved: bool) -> Shortfall | None:
        """Judge ``fields`` at ``time``. An error that ``is_saved`` counts, however brief it is."""
        elapsed, self._time = time - self._time, time
        self._checks += 1
        shapes = self._measure(fields)
        contrast = self._contrast(shapes)
        self._has_varied |= contrast > 0
        if contrast < _FAINT and (found := self._growing_waves(fields)):
            return found
        if is_saved and self._origin is Origin.BLURRED and (found := self._blurring(fields)):
            return found
        if self._is_disturbance and contrast < max(2 * self._first_contrast, NOISE):
            return None

        is_rough = any(self._is_suspect(shapes[i]) for i in self._moving)
        if not (is_rough or system_of(self._model).drift_axes or self._is_due):
            return None
        rates = rates_of(self._sample(fields))
        is_inherited = self._is_inherited(shapes, rates[0].reaction)
        findings = []
        for i in self._moving:
            if self._stays_put(rates[i]):
                continue
            cause = f"the pattern of {self._model.species[i]}"
            error, factor = self._spreading(i, shapes[i], rates[i], is_inherited)
            if error > self._allowed:
                lasting = self._lasting(i, error, factor, rates[i], elapsed)
                if is_saved:
                    findings.append(Shortfall(factor, cause))
                elif lasting:
                    findings.append(Shortfall(lasting, cause))
            if (factor := self._smearing(i, fields[i], shapes[i], rates[i], is_saved)) > 1:
                findings.append(Shortfall(factor, cause))
            if is_saved and (factor := self._upwinding(i, shapes[i], rates[i])) > 1:
                findings.append(Shortfall(factor, cause))
        return max(findings, key=lambda each: each.factor, default=None)

    def _spreading(
        self, i: int, shape: _Shape, rates: Rates, is_inherited: bool
    ) -> tuple[float, float]:
        """A species' error under diffusion and taxis, and how many times too wide the cells are."""
        error = self._spreading_error(shape, rates, is_inherited)
        error *= self._compounding(i, shape, rates)
        factor = self._factor(error, shape)
        steepness = self._leading_edge(rates)
        if steepness > 1 and shape.span:
            error = max(error, self._allowed * steepness**2)
            factor = max(factor, steepness)
        return error, factor

    def _lasting(self, i: int, error: float, factor: float, rates: Rates, elapsed: float) -> float:
        """The ``factor`` that an error between two snapshots calls for, or 0 if it does no harm.

        Diffusion forgets a brief error, unless the reactions magnify it first.
        """
        magnifying = max(rates.growth, _PARTS_OF_RUN / (self._end - self._start))
        self._exposure[i] += (error - self._allowed) * elapsed * magnifying
        excess = float(self._exposure[i]) / self._allowed
        if excess <= 1:
            return 0.0
        if magnifying * (self._time - self._start) < _OPENING:
            # A start may differ from the value on a wall, and no cells follow that at first. It is
            # enough to shorten the time for which they fail, which goes as the spacing squared.
            return min(factor, math.sqrt(excess))
        return factor

    @property
    def _is_due(self) -> bool:
        """Whether to ask the equations for their scales. That is too slow to do at every check."""
        return self._checks == 1 or self._checks % _CHECKS_UNASKED == 0 or self._time == self._end

    def _sample(self, fields: Array) -> Sample:
        return with_walls(sample(self._model, self._grid, fields, self._time))

    def _roughness(self, i: int, field: Array, journeys: tuple[float, ...]) -> Roughness:
        is_wide = is_corrected(system_of(self._model), i)
        return roughness(field, self._axes, is_wide, journeys)

    def _measure(self, fields: Array) -> list[_Shape]:
        shapes = []
        for i, field in enumerate(fields):
            cells = inhabited(self._grid, field)
            low, high = float(cells.min()), float(cells.max())
            self._largest[i] = max(self._largest[i], high, -low)
            size = max(high, -low, _GONE * self._largest[i])
            spread = float(np.abs(cells - cells.mean()).sum()) if high > low else 0.0
            found = self._roughness(i, field, (0.0,) * len(self._axes))
            shapes.append(_Shape(found, size, high - low, spread, cells.size))
        return shapes

    def _contrast(self, shapes: list[_Shape]) -> float:
        """The largest mean distance of a species from its mean, as a share of its size."""
        pairs = zip(shapes, self._units, strict=True)
        return max(each.spread / each.cells / max(each.size, unit) for each, unit in pairs)

    def _pooled_roughness(self, shapes: list[_Shape]) -> float:
        pairs = zip(shapes, self._units, strict=True)
        return max(each.roughness.error / max(each.size, unit) for each, unit in pairs)

    def _is_suspect(self, shape: _Shape) -> bool:
        return max(shape.local, self._barrier_error(shape)) > self._allowed

    def _compounding(self, i: int, shape: _Shape, rates: Rates) -> float:
        """How much the error in a species' flows has been magnified over time.

        An error in a rate builds up while a pattern decays by many factors of e, or while it grows
        with little crowding to hold it back. Where the stencil is wide, it has that in hand.
        """
        found, first = shape.roughness, self._first_shapes[i]
        if found.narrow <= found.wide or not shape.spread:
            return 1.0
        faded = 0.0
        if not self._is_disturbance:
            faded = math.log(first.span or first.size) - math.log(shape.span)
        wavenumber = found.variation / shape.spread / self._grid.spacing
        lost = rates.diffusivity * wavenumber**2 * (self._time - self._start)
        return max(1.0, min(lost, max(faded, rates.sensitivity)) / _FOLDS)

    def _barrier_error(self, shape: _Shape) -> float:
        """The scheme is exact across a lone barrier. Where they crowd, nothing else is measured."""
        if not self._is_among_barriers:
            return 0.0
        return shape.share(_BARRIER * shape.roughness.barred) / self._strictness

    def _is_inherited(self, shapes: list[_Shape], reaction: float) -> bool:
        """Whether the roughness is left from the start, and not kept up by the reactions."""
        fading = math.exp(-reaction * (self._time - self._start))
        return self._pooled_roughness(shapes) <= _LEEWAY * fading * self._first_roughness

    def _stays_put(self, rates: Rates) -> bool:
        """Whether a species moves too little in the whole run for a reported cell to notice."""
        spreading = 2 * math.sqrt(rates.mixing * self._end)
        fronts = 2 * math.sqrt(rates.mixing * rates.reaction) * self._end
        return spreading + fronts + rates.speeds.sum() * self._end < self._reported / 10

    def _spreading_error(self, shape: _Shape, rates: Rates, is_inherited: bool) -> float:
        """The measure of a species' error under diffusion and taxis."""
        found, age = shape.roughness, self._time - self._start
        integral = _INTEGRAL * shape.share(found.error)
        length = math.sqrt(rates.diffusivity / max(rates.reaction, 1 / age))
        enough = _SHARP_IF_POROUS if rates.is_porous else _SHARP
        if (
            is_inherited
            and self._origin in (Origin.NOISE, Origin.CELLS)
            and rates.mixing * age < self._reported**2
        ):
            error = 0.0
        elif is_inherited or length > enough * self._grid.spacing * math.sqrt(self._strictness):
            error = min(shape.local, integral)
        else:
            error = shape.local
        error = max(error, self._barrier_error(shape))
        return error * rates.diffusive_share(self._grid.spacing)

    def _factor(self, error: float, shape: _Shape) -> float:
        """How many times narrower the cells should be, for the error to fall to what is allowed."""
        order = 5 if shape.roughness.wide > shape.roughness.narrow else 2
        return (error / self._allowed) ** (1 / order)

    def _leading_edge(self, rates: Rates) -> float:
        """How many times too wide the cells are for the leading edge of an invasion.

        That edge pulls the front along, yet is too faint to count in the other measures.
        """
        most = _EDGE_IF_NARROW if self._is_among_barriers else _EDGE
        return rates.steepness * self._grid.spacing * self._strictness ** (1 / _ORDER) / most

    def _smearing(self, i: int, field: Array, shape: _Shape, rates: Rates, is_saved: bool) -> float:
        """How many times too wide the cells are for the error that drift leaves in a species."""
        grid = self._grid
        speeds = self._speeds[i] = np.maximum(self._speeds[i], rates.speeds)
        if not speeds.any() or not shape.spread:
            return 0.0
        # An error is carried along until diffusion or decay removes it, or it leaves the habitat.
        wavenumber = shape.roughness.variation / shape.spread / grid.spacing
        forgetting = rates.diffusivity * wavenumber**2 + rates.decay
        distances = speeds / (forgetting + 1 / self._time)
        distances = np.where(periodic_axes(grid), distances, np.minimum(distances, grid.lengths))
        found = self._roughness(i, field, tuple(distances / grid.spacing))
        whole = shape.spread + _UNSEEN * shape.size * shape.cells
        if shape.spread > 2 * self._first_shapes[i].spread:
            # What is still flowing in is judged as if it filled some of the reported cells already.
            lines = shape.cells / max(grid.shape)
            whole += _INFLOW * shape.span * lines * self._reported / grid.spacing
        error = (found.blurred + found.displaced / _SMEAR) / whole
        error *= 1 - rates.diffusive_share(grid.spacing)
        if not is_saved:  # the pattern may yet grow, and dilute its error
            error *= (self._time - self._start) / (self._end - self._start)
        excess = error * math.sqrt(self._strictness) / _ALLOWED
        if found.displaced > _SMEAR * found.blurred:  # that falls only in proportion to the spacing
            return excess
        return excess ** (1 / 3)

    def _upwinding(self, i: int, shape: _Shape, rates: Rates) -> float:
        """How many times too wide the cells are for drift where the scheme falls back on upwinding.

        Beside a wall, a cell then holds the value on its downstream face. It is enough that this
        fault be small, or that no reported centre lie there. A rough start is smeared over a few
        cells before it is smooth, which is harmless only if the pattern is by now much wider.
        """
        upwinding = float(rates.speeds.max()) * self._grid.spacing / 2
        if upwinding <= rates.diffusivity or not shape.spread:
            return 0.0
        share, allowed = 1 - rates.diffusivity / upwinding, _INTEGRAL * self._allowed
        shift = share * shape.roughness.steepest / 2 / (shape.span + _UNSEEN * shape.size)
        factor = min(shift / allowed, _CLEAR_OF_WALL * self._grid.spacing / self._reported)
        if self._first_shapes[i].local > self._allowed and not self._is_disturbance:
            width = shape.spread / shape.roughness.variation  # in cells
            factor = max(factor, min(math.sqrt(share * _SMEARED / allowed) / width, _BLIND))
        return factor

    def _blurring(self, fields: Array) -> Shortfall | None:
        """Whether diffusion has yet to hide that the start was averaged over the cells.

        That added about a sixth of the spacing squared to the variance of a release. Its peak is
        too low by half the share that this has of the variance from diffusion.
        """
        rates = rates_of(self._sample(fields))
        spreading = [rates[i].mixing for i in self._moving]
        variance = 2 * min(filter(None, spreading), default=math.inf) * self._time
        if self._grid.spacing**2 / 12 > self._allowed * variance:
            return Shortfall(_BLIND, "a start that is narrower than the cells")
        return None

    def _growing_waves(self, fields: Array) -> Shortfall | None:
        """Look for waves that the equations would grow on a nearly uniform field.

        The field cannot show a wave that is too short for its cells, so the dispersion relation is
        asked.
        """
        if not (self._is_due and self._has_varied):
            return None
        elapsed, self._waves_time = self._time - self._waves_time, self._time
        wave = fastest_wave(self._sample(fields))
        if wave is None:
            return None
        most = _WAVE / self._strictness ** (1 / _ORDER)
        factor = wave.number * self._grid.spacing / most
        if factor > 1:
            self._missed_growth += wave.growth * elapsed
        if factor > 1 and self._missed_growth > 1:
            return Shortfall(factor, f"a growing wave of length {2 * math.pi / wave.number:.3g}")
        return None
