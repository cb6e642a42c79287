"""The panel in Jupyter: ipywidgets that control a player, which runs in a background thread."""

import threading
import time
from collections.abc import Callable
from functools import partial
from html import escape

import ipywidgets as widgets
import numpy as np
from traitlets import Bunch

from ...symbolic.typeset import values_text
from .markup import MESSAGES, REGIMES
from .pictures import DispersionPicture, FieldPicture, describe
from .player import Player, Previews
from .sliders import SliderBox

_FRAME = 0.08  # seconds between pictures, at the least
_COMPUTE = 0.03  # seconds of stepping in a frame, at the most
_REST = 0.02  # seconds between frames, at the least, in which sliders and other cells have a turn
_CATCH_UP = 0.25  # seconds of playback in a frame, at the most, however late the frame is


class Controls:
    """A panel's widgets, gathered in ``box``. Any code that uses the player must hold ``lock``."""

    def __init__(self, player: Player, previews: Previews, lock: threading.RLock) -> None:
        scene = player.scene
        self._player = player
        self._lock = lock
        self._previews = previews
        self._field_picture = FieldPicture(player)
        self._dispersion_picture = DispersionPicture(player)
        self._stop: threading.Event | None = None
        self._awaited = False  # whether a control is waiting for the lock; stepping then yields
        self._field = widgets.Image(format="png", layout={"max_width": "100%"})
        self._dispersion = widgets.Image(format="png", layout={"max_width": "100%"})
        self._regime = widgets.HTML()
        self._message = widgets.HTML()
        self._play = _button("Play", self.play)
        choices = {"options": player.model.species, "value": scene.species, "description": "Show"}
        self._species = widgets.Dropdown(layout={"width": "max-content"}, **choices)
        self._species.observe(lambda _: self._draw_field(), "value")
        self._sliders = {
            s.name: SliderBox(s, player.model.parameters[s.name], partial(self._slide, s.name))
            for s in scene.sliders
        }
        reset = _button("Reset", partial(self._update, player.restart))
        rows = [
            [self._field, self._dispersion],
            [self._play, _button("Pause", self.pause), reset, self._species],
            [slider.box for slider in self._sliders.values()],
            [_button(label, partial(self._preset, label)) for label in scene.presets],
        ]
        layout = {"flex_flow": "row wrap", "align_items": "flex-start"}
        boxes = [widgets.Box(row, layout=layout) for row in rows]
        self.box = widgets.VBox([*boxes, self._regime, self._message], _view_count=0)
        self.box.add_class("tb-widget")
        self.box.observe(self._viewed, "_view_count")
        self._update(lambda: None)
        self._draw_field()

    def play(self) -> None:
        with self._lock:
            if self._stop is None:
                self._player.rewind()
                self._message.value = escape(self._player.message)
                self._stop = threading.Event()
                self._play.button_style = "primary"
                threading.Thread(target=self._run, args=(self._stop,), daemon=True).start()

    def pause(self) -> None:
        with self._lock:
            if self._stop is not None:
                self._stop.set()
                self._stop = None
                self._play.button_style = ""

    def _viewed(self, change: Bunch) -> None:
        """Pause when the last view closes. Compute the presets' previews when the first opens."""
        if not change.new:  # no view is left, as when the cell was cleared or run again
            self.pause()
        elif not change.old and self._player.scene.presets:
            threading.Thread(target=self._prepare_presets, daemon=True).start()

    def _prepare_presets(self) -> None:
        for values in self._player.scene.presets.values():
            if self.box.comm is not None and self.box._view_count:
                self._previews.at(values)

    def _run(self, stop: threading.Event) -> None:
        last = time.monotonic() - _FRAME
        while not stop.wait(max(_REST, last + _FRAME - time.monotonic())):
            now = time.monotonic()
            with self._lock:
                if self.box.comm is None:  # the widget was closed
                    return
                if not stop.is_set() and not self._player.trouble:
                    self._frame(min(now - last, _CATCH_UP))
            last = now

    def _frame(self, seconds: float) -> None:
        due = time.monotonic() + _COMPUTE
        try:
            self._player.advance(seconds, lambda: self._awaited or time.monotonic() > due)
            self._draw_field()
        except Exception as error:  # a thread's traceback may never reach the notebook
            self._message.value = escape(MESSAGES["failed"].format(error))
            self.pause()
            raise

    def _slide(self, name: str, value: float) -> None:
        self._update(partial(self._player.change, {name: value}))

    def _preset(self, label: str) -> None:
        def choose() -> None:
            values = self._player.scene.presets[label]
            for name, slider in self._sliders.items():
                slider.show(values[name])
            self._player.skip_to(self._previews.at(values))
            if self._stop is not None:
                self._player.rewind()

        self._update(choose)

    def _update(self, action: Callable[[], None]) -> None:
        """Act on the player, and show the result."""
        self._awaited = True
        with self._lock:
            self._awaited = False
            player = self._player
            moment = player.time
            fields = player.fields.copy()
            action()
            self._dispersion.value = self._dispersion_picture.png()
            self._regime.value = _regime_html(player)
            self._message.value = escape(player.message)
            if player.time != moment or not np.array_equal(player.fields, fields, equal_nan=True):
                self._draw_field()

    def _draw_field(self) -> None:
        with self._lock:
            self._field.value = self._field_picture.png(self._species.value)
            self._message.value = escape(self._player.message)


def _regime_html(player: Player) -> str:
    """The regime, the equilibrium, and the values that presets change but no slider shows."""
    name, meaning = REGIMES[player.regime]
    details = f"{meaning} {describe(player)} "
    hidden = {each: player.model.parameters[each] for each in player.scene.hidden}
    if hidden:
        details += f"With {values_text(hidden)}."
    return f"<b>{name}.</b> {escape(details)}"


def _button(text: str, action: Callable[[], None]) -> widgets.Button:
    button = widgets.Button(description=text, layout={"width": "auto", "min_width": "5em"})
    button.on_click(lambda _: action())
    return button
