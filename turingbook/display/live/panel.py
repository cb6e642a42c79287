"""`explore`, and the panel that it returns."""

from __future__ import annotations

import os
import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...frontend import shows_widgets
from ...grids.grid import Grid
from ...model import Model
from ...simulation.initial import Initial
from ...symbolic.system import Array
from ...symbolic.typeset import values_text
from .page import document, fragment
from .player import Player, Previews
from .scene import Scene, read_scene

Range = tuple[float, float] | tuple[float, float, str]


def explore(
    model: Model,
    grid: Grid,
    mapping: Mapping[str, Range] | None = None,
    /,
    *,
    presets: Mapping[str, Mapping[str, float]] | None = None,
    initial: Initial | None = None,
    state: Mapping[str, float] | None = None,
    floor: float | None = None,
    seed: int = 0,
    species: str | None = None,
    speed: float | None = None,
    **ranges: Range,
) -> Panel:
    """Sliders, the dispersion relation and a running pattern, as the last line of a cell.

    In Jupyter the panel runs on the Numba kernel. In any built Jupyter Book, saved as a file, in
    Colab or with ipywidgets 7, it runs on JavaScript generated from the same model. The panel's
    ``model`` and ``state`` then do not follow the sliders.

    Parameters
    ----------
    **ranges
        ``(low, high)`` for each parameter that gets a slider. It opens at the model's value, or
        at the end of the range that is nearest to it. ``(low, high, meaning)`` also says what the
        parameter means, in plain text beside its symbol.
    mapping
        More ranges, for names that cannot be keywords here, such as ``lambda`` or ``speed``.
    presets
        Buttons, as ``{label: {parameter: value}}``. Each sets its values, puts the others back
        and shows at once the pattern that they lead to. It may set a parameter that has no
        slider.
    initial, floor, seed
        As for `simulate`.
    state
        An equilibrium at the model's own values. As the sliders move, the panel takes the nearest
        to it. Without it, the panel takes the nearest to the mean of ``initial``, or else that of
        `linearise`, or else the most stable without diffusion.
    species
        The one shown first.
    speed
        Model time per second of playback. By default it follows the growth rate, so that a
        pattern takes two or three seconds to form.

    Examples
    --------
    >>> from turingbook.papers import holling_iii
    >>> panel = explore(holling_iii, Grid((64, 64)), d12=(0.2, 0.79, "how strongly prey flee"))
    >>> panel.model.parameters["d12"], panel.state["u"].shape
    (0.4, (64, 64))
    """
    if mapping is not None and not isinstance(mapping, Mapping):
        raise ValueError(f"Name the parameter of each range, as in a=(0, 1); got {mapping!r}")
    if state is not None and not isinstance(state, Mapping) and "state" in model.parameters:
        ranges, state = ranges | {"state": state}, None  # the range of a parameter of that name
    return Panel(
        read_scene(
            model,
            grid,
            {**(mapping or {}), **ranges},
            presets=presets,
            initial=initial,
            state=state,
            floor=floor,
            seed=seed,
            species=species,
            speed=speed,
        )
    )


class Panel:
    """A live model; see `explore`."""

    def __init__(self, scene: Scene) -> None:
        self._player, self._lock = Player(scene), threading.RLock()
        self._previews = Previews(scene)

    @property
    def model(self) -> Model:
        """The model with the sliders' present values."""
        return self._player.model

    @property
    def state(self) -> dict[str, Array]:
        """A copy of the present fields by species, ready to be a run's ``initial``."""
        with self._lock:
            return dict(zip(self.model.species, self._player.fields.copy(), strict=True))

    @cached_property
    def widget(self) -> Any:
        """The ipywidgets box that Jupyter shows."""
        from .widget import Controls

        return Controls(self._player, self._previews, self._lock).box

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML file that needs no network and no Python, at the present values."""
        target = Path(path).expanduser()
        if not target.parent.is_dir():
            raise FileNotFoundError(f"Cannot save {path}: there is no folder {target.parent}")
        target.write_text(document(self._scene, self._previews), encoding="utf-8")

    @property
    def _scene(self) -> Scene:
        return replace(self._player.scene, model=self.model)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        # A widget made during a build would add scripts from a CDN to the page.
        bundle = self.widget._repr_mimebundle_(**options) if shows_widgets() else {}
        # Beside a widget the page is only a fallback, and not worth waiting for its presets.
        page = fragment(self._scene, self._previews, wait=not bundle)
        return bundle | {"text/html": page, "text/plain": repr(self)}

    def __repr__(self) -> str:
        values = {s.name: self.model.parameters[s.name] for s in self._player.scene.sliders}
        where = f" at {values_text(values)}" if values else ""
        return f"<Live panel of {', '.join(self.model.species)}{where}>"
