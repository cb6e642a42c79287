"""The Matplotlib pictures behind ``turingbook.plot``.

``fields``, ``panels``, ``probes`` and ``animation`` draw runs, and ``film`` and ``gif`` write an
animation to a file. ``stability``, ``diagram`` and ``branches`` draw the analysis. ``orbits``
follows the orbits of a phase portrait, and ``legend`` places the legends.

It may import ``analysis``, ``branches``, ``cycles``, ``display.live``, ``display.style``,
``files``, ``grids``, ``kernel``, ``model``, ``simulation`` and ``symbolic``.
"""
