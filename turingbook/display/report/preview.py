"""The simulation section of a report."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ...analysis.linear import Linearisation
from ...analysis.thresholds import TuringThreshold
from ...measure.pattern import classify
from ...model import Model
from ...simulation.run import Run
from ...symbolic.system import Array
from ..plots.fields import snapshot
from .document import Block, Paragraph, Picture
from .first_look import GROWTH_TIMES, WAVELENGTHS, FirstLook, first_look, varies

_SETTLED = 0.05  # a pattern that changes by less, for its size, between two snapshots has settled


def preview(
    model: Model, linear: Linearisation, onset: TuringThreshold | None, seed: int
) -> tuple[list[Block], Run | None]:
    """Simulate if waves grow. Returns the section's blocks, and the run if there was one."""
    if linear.regime == "ill-posed":
        return [Paragraph("None was run, because no grid can follow an ill-posed problem.")], None
    if linear.band is None:
        return [Paragraph("None was run, because no band of waves grows to set its size.")], None
    wavenumber = linear.fastest_wavenumber
    source = "fastest-growing"
    if math.isinf(linear.band[1]) or not wavenumber:
        why = "the growing waves have no shortest or no preferred length, so the grid would set it"
        return [Paragraph(f"None was run, because {why}. Let every species diffuse.")], None
    if onset and 2 / 3 < onset.wavenumber / wavenumber < 3 / 2:
        wavenumber = onset.wavenumber
        source = "critical"
    try:
        result = first_look(model, linear, wavenumber, seed)
    except ValueError as error:
        return [Paragraph(f"It could not start from noise about this state: {error}")], None
    run = result.run
    size = f"{WAVELENGTHS} {source} wavelengths"
    cells = f"{run.grid.shape[0]} cells of width {run.grid.spacing:g}"
    if linear.drift is None:
        habitat = f"The square is {size} wide, with {cells} each way and no flux through its edges."
    else:
        habitat = f"The line is {size} long, with {cells} and its two ends joined."
    plan = Paragraph(
        f"{habitat} The run starts from 1% of noise (seed {seed}) and is set for about "
        f"{GROWTH_TIMES} growth times, to t = {result.planned:g}."
    )
    findings = Paragraph(" ".join(_findings(result)))
    if len(run.times) == 1:
        return [plan, findings], run
    alt = f"The simulated {', '.join(model.species)} at t = {run.times[-1]:g}."
    return [plan, Picture(_figure(run), alt), findings], run


def _findings(result: FirstLook) -> Iterator[str]:
    run = result.run
    if result.failure:
        yield f"The run broke down. {result.failure.cause}"
        if len(run.times) > 1:
            yield "The picture is its last snapshot."
        return
    if result.cut and result.is_sharpening:
        yield (
            f"The run was cut short at t = {run.times[-1]:g}, to bound the report's work. Its "
            f"pattern was growing sharper, and next needed cells {run.refinement} times narrower "
            "than these. Either a peak is very narrow, or it collapses to a point, which no cells "
            f"can follow. To go on, call .run.resume(t_end={result.planned:g})."
        )
    elif result.cut:
        yield (
            f"The run was cut short at t = {run.times[-1]:g}, to bound the report's work; "
            f".run.resume(t_end={result.planned:g}) finishes it."
        )
    if len(run.times) == 1:
        return
    if run.refinement > 1 and not result.is_sharpening:
        yield f"The pattern needed cells {run.refinement} times narrower, and was solved on those."
    survivors = [name for name in run.model.species if name not in result.extinct]
    if result.extinct:
        if not survivors:
            news = "The population dies out"
        elif len(result.extinct) == 1:
            news = f"{result.extinct[0]} dies out"
        else:
            news = f"{' and '.join(result.extinct)} die out"
        most = max(np.abs(run[name][-1]).max() for name in result.extinct)
        yield f"{news}: at t = {run.times[-1]:g} no cell has more than {most:.2g}."
    if survivors:
        yield from _pattern(run, next((n for n in survivors if varies(run, n)), survivors[0]))
    for name, time in run.negative.items():
        if name not in result.extinct:
            yield f"{name} went below zero at t = {time:.4g}; nothing was clipped."


def _pattern(run: Run, name: str) -> Iterator[str]:
    field = run[name][-1]
    is_patterned = varies(run, name)
    yield (
        f"At t = {run.times[-1]:g} the pattern of {name} {_kind(field, is_patterned)}, "
        f"with values from {field.min():.4g} to {field.max():.4g}."
    )
    if is_patterned:
        size = np.std(field)
    else:
        size = np.abs(run[name][[0, -1]]).max()
    change = np.sqrt(np.mean((field - run[name][-2]) ** 2))
    if change > _SETTLED * size:
        yield "It is still changing."


def _kind(field: Array, is_patterned: bool) -> str:
    if not is_patterned:
        return "is classified as uniform"
    if field.ndim == 1:
        is_above = field > field.mean()
        return f"has {np.count_nonzero(is_above & ~np.roll(is_above, 1))} crests"
    try:
        return f"is classified as {classify(field).kind}"
    except ValueError:
        return "is too fine for these cells to show its kind"


def _figure(run: Run) -> Figure:
    species = run.model.species
    columns = min(3, len(species))
    rows = math.ceil(len(species) / columns)
    width = min(3.6, 9 / columns)
    figure = Figure(figsize=(width * columns, 0.78 * width * rows), layout="constrained")
    for i, name in enumerate(species):
        snapshot(run, name, ax=figure.add_subplot(rows, columns, i + 1))
    return figure
