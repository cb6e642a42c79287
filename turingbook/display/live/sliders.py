"""A slider in Jupyter, with a box in which its value can be typed.

``sliders.js`` does the same in a web page.
"""

import math
import re
from collections.abc import Callable

import ipywidgets as widgets
from sympy.printing.pretty.pretty_symbology import pretty_symbol
from traitlets import Bunch

from ...symbolic.typeset import plain_html, symbol_html
from .markup import MESSAGES
from .scene import Slider

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)

# These are shares of the slider's step.
_ON_A_STEP = 1e-9  # a value this near to a step is on it, but for round-off
_LONGEST_SNAP = 0.500001  # the nearest step is half of one away at most, and some round-off


class SliderBox:
    """One parameter's controls. ``box`` is the widget.

    ``choose`` is called with each value that the reader sets.
    """

    def __init__(self, slider: Slider, value: float, choose: Callable[[float], None]) -> None:
        self._slider = slider
        self._value = value
        self._choose = choose
        self._track = widgets.FloatSlider(value, min=slider.low, max=slider.high, step=slider.step)
        self._track.description = pretty_symbol(slider.name)
        self._track.readout = False
        self._track.style.description_width = "initial"
        self._track.layout = {"flex": "1 1 auto", "width": "auto"}
        self._typed = widgets.Text(_exact(value), continuous_update=False, layout={"width": "7em"})
        self._complaint = widgets.HTML()
        self._track.observe(self._moved, "value")
        self._typed.observe(self._read, "value")
        rows = [widgets.HBox([self._track, self._typed]), self._complaint]
        if slider.meaning:
            heading = f"{symbol_html(slider.name)}&ensp;{plain_html(slider.meaning)}"
            rows.insert(0, widgets.HTML(heading))
            self._track.style.description_width = "0"  # the heading has the name already
        layout = {"width": "400px", "max_width": "100%", "margin": "0 1em 0 0"}
        self.box = widgets.VBox(rows, layout=layout)

    def show(self, value: float) -> None:
        """Display a value that was set elsewhere, without calling ``choose``."""
        self._write(value)
        self._track.value = value

    def _write(self, value: float) -> None:
        self._value = value
        self._typed.value = _exact(value)
        self._complaint.value = ""

    def _moved(self, change: Bunch) -> None:
        if change.new == self._value or self._is_snap(change.old, change.new):
            return
        value = self._slider.clip(_tidy(change.new, self._slider.step))
        if value != self._value:
            self._write(value)
            self._choose(value)

    def _is_snap(self, old: float, new: float) -> bool:
        """Whether the browser snapped the handle to a step. It reports that as a reader's move."""
        slider = self._slider
        was_off_step = abs(math.remainder(old - slider.low, slider.step)) > _ON_A_STEP * slider.step
        is_short = abs(new - old) < _LONGEST_SNAP * slider.step
        return was_off_step and old < slider.high and is_short

    def _read(self, change: Bunch) -> None:
        """Use the typed number exactly. Invalid text stays in the box, to be corrected."""
        slider = self._slider
        typed = change.new.strip()
        value = self._value  # an empty box gets the present value back
        if typed:
            value = _number(typed)
        if slider.low <= value <= slider.high:
            changed = value != self._value
            self.show(value)
            if changed:
                self._choose(value)
            return
        words = MESSAGES["out of range"]
        if math.isnan(value):
            words = MESSAGES["not a number"]
        low, high, kept = map(_exact, (slider.low, slider.high, self._value))
        self._complaint.value = plain_html(words.format(typed, low, high, slider.name, kept))


def _number(typed: str) -> float:
    """The decimal number that was typed, or NaN if it is none."""
    plain = typed.replace("−", "-")
    if not _DECIMAL.fullmatch(plain):
        return math.nan
    return float(plain)


def _exact(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _tidy(value: float, step: float) -> float:
    """``value`` without the round-off of adding up steps, as in 0.30000000000000004."""
    decimals = 9 - math.floor(math.log10(step))
    return round(value, decimals) + 0.0  # adding zero turns -0.0 into 0.0
