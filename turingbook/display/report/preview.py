"""The simulation section of a report."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ...analysis.linear import Linearisation
from ...analysis.thresholds import TuringThreshold
from ...document.blocks import Block, Paragraph, Picture
from ...document.mathematics import Math, equals, number, symbol
from ...document.notation import Notation
from ...measure.pattern import classify
from ...model import Model
from ...simulation.run import Run
from ...symbolic.system import Array
from ..plots.fields import snapshot
from .first_look import GROWTH_TIMES, WAVELENGTHS, FirstLook, first_look, varies

_SETTLED = 0.05  # a pattern that changes by less, for its size, between two snapshots has settled


def preview(
    model: Model,
    linear: Linearisation,
    onset: TuringThreshold | None,
    seed: int,
    notation: Notation,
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
    cells = f"{run.grid.shape[0]} cells of width {number(run.grid.spacing)}"
    if linear.drift is None:
        habitat = f"The square is {size} wide, with {cells} each way and no flux through its edges."
    else:
        habitat = f"The line is {size} long, with {cells} and its two ends joined."
    plan = Paragraph(
        f"{habitat} The run starts from 1% of noise (seed {seed}) and is set for about "
        f"{GROWTH_TIMES} growth times, to {equals(notation.time, result.planned)}."
    )
    findings = Paragraph(" ".join(_findings(result, notation)))
    if len(run.times) == 1:
        return [plan, findings], run
    species = ", ".join(f"{symbol(name)}" for name in model.species)
    alt = f"The simulated {species} at {equals(notation.time, run.times[-1])}."
    return [plan, Picture(_figure(run, notation), alt, ".figures"), findings], run


def _findings(result: FirstLook, notation: Notation) -> Iterator[str]:
    run = result.run
    end = equals(notation.time, run.times[-1])
    if result.failure:
        yield f"The run broke down. {result.failure.cause}"
        if len(run.times) > 1:
            yield "The picture is its last snapshot."
        return
    if result.cut and result.is_sharpening:
        yield (
            f"The run was cut short at {end}, to bound the report's work. Its "
            f"pattern was growing sharper, and next needed cells {run.refinement} times narrower "
            "than these. Either a peak is very narrow, or it collapses to a point, which no cells "
            f"can follow. To go on, call .run.resume(t_end={result.planned:g})."
        )
    elif result.cut:
        yield (
            f"The run was cut short at {end}, to bound the report's work; "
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
            news = f"{symbol(result.extinct[0])} dies out"
        else:
            news = " and ".join(f"{symbol(name)}" for name in result.extinct) + " die out"
        most = max(np.abs(run[name][-1]).max() for name in result.extinct)
        yield f"{news}: at {end} no cell has more than {number(most, 2)}."
    if survivors:
        shown = next((name for name in survivors if varies(run, name)), survivors[0])
        yield from _pattern(run, shown, end)
    for name, time in run.negative.items():
        if name not in result.extinct:
            when = equals(notation.time, time, 4)
            yield f"{symbol(name)} went below zero at {when}; nothing was clipped."


def _pattern(run: Run, name: str, end: Math) -> Iterator[str]:
    field = run[name][-1]
    is_patterned = varies(run, name)
    yield (
        f"At {end} the pattern of {symbol(name)} {_kind(field, is_patterned)}, "
        f"with values from {number(field.min(), 4)} to {number(field.max(), 4)}."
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


def _figure(run: Run, notation: Notation) -> Figure:
    species = run.model.species
    columns = min(3, len(species))
    rows = math.ceil(len(species) / columns)
    width = min(3.6, 9 / columns)
    figure = Figure(figsize=(width * columns, 0.78 * width * rows), layout="constrained")
    for i, name in enumerate(species):
        ax = snapshot(run, name, ax=figure.add_subplot(rows, columns, i + 1))
        ax.set_title(f"${equals(notation.time, run.times[-1]).latex}$")
        ax.set_xlabel(f"${notation.x.latex}$")
        if ax.images:
            ax.set_ylabel(f"${notation.y.latex}$")
    return figure
