"""Matplotlib pictures of models and runs.

Most functions draw on the axes ``ax``, or in a new figure if none is given, and return the axes.
"""

from .display.plots.animation import animate
from .display.plots.branches import branches
from .display.plots.diagram import bifurcation_diagram
from .display.plots.fields import snapshot, space_time
from .display.plots.panels import snapshots
from .display.plots.probes import probes
from .display.plots.stability import dispersion, phase_portrait
from .display.style import colour, colour_map, use_style

__all__ = [
    "animate",
    "bifurcation_diagram",
    "branches",
    "colour",
    "colour_map",
    "dispersion",
    "phase_portrait",
    "probes",
    "snapshot",
    "snapshots",
    "space_time",
    "use_style",
]
