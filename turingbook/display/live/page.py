"""The panel as self-contained HTML."""

import io
from html import escape
from string import Template

import numpy as np
from PIL import Image

from ...grids.grid import Grid, habitat, periodic_axes
from ...grids.rim import rim_shares
from ...grids.walls import Walls
from ...kernel.local_inputs import LocalInputs
from ...kernel.memory import stretches
from ...model import Model, system_of, values_of
from ...simulation.initial import NOISE
from ...symbolic.typeset import symbol_html, values_text
from ..style import colour, colour_map
from .markup import (
    MESSAGES,
    REGIMES,
    Json,
    aspect,
    asset,
    component,
    encode,
    gradient,
    palette,
    plot,
    webp,
)
from .pictures import DispersionPicture, FieldPicture, describe
from .player import ROWS, WINDOW, Player, Previews
from .posters import posters
from .scene import Scene, Slider
from .script import engine_source

_SVG = '<svg viewBox="0 0 1000 1000" preserveAspectRatio="none" role="img" aria-label="{}">{}</svg>'
_CANVAS = (
    '<canvas tabindex="0" role="img" aria-label="The simulated field. Enter disturbs it."></canvas>'
)


def document(scene: Scene, previews: Previews) -> str:
    """A whole page: the equations and their panel."""
    model = scene.model
    lines = [f"∂{name}/∂t = {text}" for name, text in model.equations.items()]
    sliding = {slider.name for slider in scene.sliders} | set(scene.hidden)
    fixed = {name: value for name, value in model.parameters.items() if name not in sliding}
    lines.append(values_text(fixed))
    return Template(asset("document.html")).substitute(
        title=escape(f"A live model of {', '.join(model.species)}"),
        equations=escape("\n".join(lines).strip()),
        panel=fragment(scene, previews),
    )


def fragment(scene: Scene, previews: Previews, *, wait: bool = True) -> str:
    """The panel as one HTML element, which may stand anywhere in a page, any number of times.

    With ``wait=False``, no missing preview of a preset is computed. The button of such a preset
    then shows the start of its run and not the outcome.
    """
    body = layout(scene, _still(previews.at(scene.model.parameters)))
    engine = engine_source(scene.model, scene.grid)
    script = f"function engine() {{\n{engine}\nreturn {{ analyse, serve }};\n}}\n"
    script += panel_source()
    return component("tb-live", body, panel_data(scene) | posters(scene, previews, wait), script)


def panel_source() -> str:
    """The script that draws a panel and reads its controls. It is the same for every model."""
    return "".join(asset(f"{name}.js") for name in ("draw", "address", "sliders", "panel"))


def layout(scene: Scene, still: str) -> str:
    """The HTML of the pictures and controls. ``still`` is shown instead where no script runs."""
    model = scene.model
    curve = '<rect class="tb-band" height="1000"/><path class="tb-zero"/><path class="tb-curve"/>'
    chart = _SVG.format("The growth rate against the wavenumber", curve)
    dispersion = plot(
        "tb-dispersion", chart, ratio=1.35, x=("wavenumber k", None), y=("growth rate Re λ", None)
    )
    return Template(asset("panel.html")).substitute(
        still=still,
        dimension=len(scene.grid.shape),
        field=_field(scene),
        dispersion=dispersion,
        options="".join(_option(name, scene) for name in model.species),
        sliders="".join(_slider(s, model.parameters[s.name]) for s in scene.sliders),
        presets="".join(f'<button type="button">{escape(text)}</button>' for text in scene.presets),
    )


def _option(species: str, scene: Scene) -> str:
    if species == scene.species:
        return f"<option selected>{escape(species)}</option>"
    return f"<option>{escape(species)}</option>"


def settings(scene: Scene) -> Json:
    """The argument of the constructor of ``Player`` in ``player.js``.

    Cells are numbered in NumPy's order. ``outside`` has the start and the end of each run of cells
    outside the habitat.
    """
    grid = scene.grid
    initial = None
    if scene.initial is not None:
        initial = encode(scene.initial.astype("<f8").tobytes())
    near = None
    if scene.near is not None:
        near = scene.near.tolist()
    return {
        "shape": grid.shape,
        "spacing": grid.spacing,
        "periodic": periodic_axes(grid),
        "edges": _edges(scene.model, grid),
        "outside": stretches(~habitat(grid).ravel()).tolist(),
        "middle": list(scene.middle.values()),
        "floor": scene.floor,
        "seed": scene.seed % 2**32,
        "noise": NOISE,
        "speed": scene.speed,
        "initial": initial,
        "near": near,
        "named": scene.state is not None,
        "watched": scene.watched,
    }


def _edges(model: Model, grid: Grid) -> Json | None:
    """The cells that need the scheme's form for walls, with a table of their `Face.wall` values.

    ``shares`` has each `Face.share` that the scheme uses, by cell, wherever it is not 1.
    """
    walls = Walls(model, grid)
    if not walls.edges:
        return None
    kinds, table = walls.kinds()
    cells = walls.edge_cells()
    used, which = np.unique(kinds[cells], return_inverse=True)
    indices = np.flatnonzero(cells).tolist()
    edges = {"cells": indices, "kinds": which.tolist(), "table": table[used].tolist()}
    for face in LocalInputs(system_of(model), len(grid.shape), walls.edges).rim_faces:
        shares = rim_shares(grid, face).ravel()
        partial = {str(cell): shares[cell] for cell in indices if shares[cell] != 1}
        edges.setdefault("shares", []).append(partial)
    return edges


def panel_data(scene: Scene) -> Json:
    """What ``panel.js`` knows as ``data``, apart from the posters."""
    model = scene.model
    names = list(model.parameters)
    maps = [colour_map(model, name) for name in model.species]
    return {
        "settings": settings(scene),
        "species": model.species,
        "names": names,
        "values": values_of(model),
        "sliders": [
            {"index": names.index(s.name), "low": s.low, "high": s.high, "step": s.step}
            for s in scene.sliders
        ],
        "hidden": [names.index(name) for name in scene.hidden],
        "palettes": [encode(palette(name).tobytes()) for name in maps],
        "gradients": [gradient(name) for name in maps],
        "window": WINDOW,
        "rows": ROWS,
        "regimes": REGIMES,
        "words": MESSAGES,
        "caveat": scene.caveat,
    }


def _slider(slider: Slider, value: float) -> str:
    name = escape(slider.name)
    heading = symbol_html(slider.name)
    shared = 'autocomplete="off"'
    if slider.meaning:
        meaning = escape(slider.meaning)
        heading += f" <span>{meaning}</span>"
        shared += f' aria-description="{meaning}"'
    return (
        f'<div class="tb-slider"><div class="tb-name">{heading}</div>'
        f'<input type="range" step="any" min="{slider.low!r}" max="{slider.high!r}" '
        f'value="{value!r}" aria-label="{name}" {shared}>'
        f'<input type="text" aria-label="Value of {name}" spellcheck="false" '
        f'enterkeyhint="done" {shared}><p role="alert"></p></div>'
    )


def _field(scene: Scene) -> str:
    model = scene.model
    lengths = scene.grid.lengths
    x = ("x", (0.0, lengths[0]))
    bar = (colour_map(model, scene.species), None)
    if len(lengths) == 2:
        return plot("tb-field", _CANVAS, aspect(lengths), x, ("y", (0, lengths[1])), bar)
    styles = {name: f'style="--line:{colour(model, name)}"' for name in model.species}
    paths = "".join(f'<path class="tb-line" {style}/>' for style in styles.values())
    key = "".join(f"<i {style}>{escape(name)}</i>" for name, style in styles.items())
    content = _SVG.format("The profile of each species", paths) + f'<div class="tb-key">{key}</div>'
    profile = plot("tb-profile", content, ratio=3.0, x=("", None), y=("density", None))
    space_time = plot("tb-field", _CANVAS, ratio=1.8, x=x, y=("t", None), bar=bar)
    return profile + space_time


def _still(player: Player) -> str:
    """The HTML of two still pictures and a caption, for print and for pages without JavaScript."""
    scene = player.scene
    regime, _ = REGIMES[player.regime]
    field = f"{scene.species} at t = {player.time:.5g}"
    pictures = {
        f"The field {field}": FieldPicture(player, dpi=130).png(scene.species),
        f"The dispersion relation. {regime}": DispersionPicture(player, dpi=130).png(),
    }
    images = ""
    for text, png in pictures.items():
        image = Image.open(io.BytesIO(png))
        source = webp(image, quality=88)
        images += f'<img alt="{escape(text)}" style="flex-grow:{image.width}" src="{source}">'
    values = values_text({s.name: scene.model.parameters[s.name] for s in scene.sliders})
    caption = f"A still from the live panel: {field}"
    if values:
        caption += f", with {values}"
    caption += f". {regime}. {describe(player)} {player.message}"
    return f"<div>{images}</div><p>{escape(caption.strip())}</p>"
