"""`explore`, and the panel that it returns."""

from __future__ import annotations

import os
import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ...files import write_file
from ...frontend import shows_widgets
from ...grids.grid import Grid
from ...model import Model, State
from ...simulation.initial import Initial, read_start
from ...simulation.settings import read_refine
from ...symbolic.system import Array
from ...symbolic.typeset import values_text
from .cells import choose_cells
from .page import document, fragment
from .player import Player, Previews
from .scene import Presets, Scene, read_scene

if TYPE_CHECKING:
    from ipywidgets import VBox

SliderRange = tuple[float, float] | tuple[float, float, str]


def explore(
    model: Model,
    grid: Grid,
    mapping: Mapping[str, SliderRange] | None = None,
    /,
    *,
    presets: Presets | None = None,
    initial: Initial | None = None,
    state: State | None = None,
    floor: float | None = None,
    seed: int = 0,
    species: str | None = None,
    speed: float | None = None,
    refine: bool = True,
    **ranges: SliderRange,
) -> Panel:
    """A live panel: sliders for the parameters, the dispersion relation, and a running simulation.

    Make it the last line of a notebook's cell. In Jupyter the panel runs on the Numba kernel. In a
    built Jupyter Book, in a saved file, in Colab and with ipywidgets 7, it runs on JavaScript that
    is generated from the same model. The panel's ``model`` and ``state`` follow the sliders only
    when it runs on the Numba kernel.

    By default the picture is that of the equations. The panel tries its opening values and its
    presets, and narrows the cells until a wave has more than six of them and a front is as well
    resolved. A wavelength is then right within about 5%, and a front's speed within about 15%. The
    cells are chosen once, and the panel says when a slider has made the pattern too fine for them.

    Parameters
    ----------
    model : Model
        The equations, with the parameter values at which the panel opens.
    grid : Grid
        The cells and their walls, in one or two dimensions.
    mapping : dict of str to tuple, optional
        More sliders, in the form of ``**ranges``. It is needed only for a parameter whose name
        cannot be a keyword here, such as ``lambda`` or ``speed``.
    presets : dict of str to dict, optional
        Buttons, as ``{label: {parameter: value}}``. A button sets its own values, and returns every
        other parameter to its opening value. It then shows at once the pattern that these values
        lead to. It may set a parameter that has no slider. Without it, there are no such buttons.
    initial : dict of str to number, array or function, optional
        The starting field of each species, as for `simulate`. Without it, the run starts from noise
        about the panel's equilibrium.
    state : dict of str to float, optional
        An equilibrium at the model's own values. As the sliders move, the panel uses the
        equilibrium nearest to this one. Without it, the panel uses the one nearest to the mean of
        ``initial``. If that is not given either, it uses the one that `linearise` would choose, or
        failing that the one that is most stable without diffusion.
    floor : float, optional
        A lower limit at which densities are clipped, as for `simulate`. Without it, nothing is
        clipped.
    seed : int, default 0
        The seed of the initial noise.
    species : str, optional
        The species that is shown first. Without it, the model's first.
    speed : float, optional
        Model time per second of playback. Without it, the speed follows the growth rate, so that a
        pattern takes two or three seconds to form.
    refine : bool, default True
        Whether to narrow the cells if the grid's are too coarse. The panel's ``refinement`` says
        how far they were narrowed. With False, it steps the three-point scheme on exactly the
        grid's cells.
    **ranges : tuple
        ``name=(low, high)`` for each parameter that gets a slider. The slider opens at the model's
        value, or at the nearest end of the range if that value lies outside it. The form
        ``(low, high, meaning)`` also shows what the parameter means, as plain text beside its
        symbol.

    Returns
    -------
    Panel
        The panel, which displays itself in a notebook and can be saved as a web page.

    Raises
    ------
    ModelError
        If a range or a preset names a parameter that the model does not have.
    ValueError
        If a range is not two finite numbers with ``low < high``, or if a preset's value lies
        outside its slider's range. Also if the narrower cells would be too many to stay live: over
        10,000 on a line or 262,144 in a plane, or over 500 million cell updates in a second of
        playback.

    Examples
    --------
    >>> model = tb.papers.holling_iii
    >>> panel = tb.explore(model, tb.Grid((64, 64)), d12=(0.2, 0.79, "how strongly prey flee"))
    >>> panel.model.parameters["d12"], panel.state["u"].shape
    (0.4, (64, 64))
    """
    if mapping is not None and not isinstance(mapping, Mapping):
        raise ValueError(f"Name the parameter of each range, as in a=(0, 1); got {mapping!r}")
    sliders = {**(mapping or {}), **ranges}
    scene = read_scene(model, grid, sliders, presets, initial, state, floor, seed, species, speed)
    if not read_refine(refine):
        return Panel(scene, Previews(scene))
    start = None
    if initial is not None:
        start = read_start(model, grid, initial, None, refine=True)
    refined, previews = choose_cells(scene, start)
    return Panel(refined, previews)


class Panel:
    """A live simulation with sliders, as `explore` returns it. It displays itself in a notebook."""

    def __init__(self, scene: Scene, previews: Previews) -> None:
        self._player = Player(scene)
        self._lock = threading.RLock()
        self._previews = previews

    @property
    def model(self) -> Model:
        """The model with the sliders' present values."""
        return self._player.model

    @property
    def state(self) -> dict[str, Array]:
        """Each species' present field on the grid, to pass as ``initial`` to `simulate`."""
        with self._lock:
            fields = self._player.scene.cells.at_centres(self._player.fields.copy())
        return dict(zip(self.model.species, fields, strict=True))

    @property
    def refinement(self) -> int:
        """How many of the panel's working cells lie across each cell of the grid."""
        return max(self._player.scene.cells.factors)

    @cached_property
    def widget(self) -> VBox:
        """The ipywidgets box that Jupyter shows."""
        from .widget import Controls

        return Controls(self._player, self._previews, self._lock).box

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the panel as one HTML file, which needs no network and no Python.

        The saved panel opens with the present parameter values. Its run begins again from the
        start, and not from the present fields.

        Parameters
        ----------
        path : str or path-like
            The file to write, such as ``"panel.html"``. An existing file is replaced. If the save
            fails, that file is left as it was.

        Raises
        ------
        FileNotFoundError
            If the file's folder does not exist.
        """
        write_file(path, document(self._scene, self._previews))

    @property
    def _scene(self) -> Scene:
        return replace(self._player.scene, model=self.model)

    def _repr_mimebundle_(self, **options: object) -> dict[str, object]:
        bundle = {}
        # A widget made during a build would add scripts from a CDN to the page.
        if shows_widgets():
            bundle = self.widget._repr_mimebundle_(**options)
        # If there is a widget, the HTML is only a fallback, so do not wait for presets' previews.
        page = fragment(self._scene, self._previews, wait=not bundle)
        return bundle | {"text/html": page, "text/plain": repr(self)}

    def __repr__(self) -> str:
        values = {s.name: self.model.parameters[s.name] for s in self._player.scene.sliders}
        text = f"Live panel of {', '.join(self.model.species)}"
        if values:
            text += f" at {values_text(values)}"
        return f"<{text}>"
