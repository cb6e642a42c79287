"""The report: one call from a model to an account of its patterns.

``summary`` has `report`, which gathers the sections into one document. They are in ``overview``,
``equilibria``, ``derivation``, ``sections`` and ``preview``, and their displayed formulas in
``formulas``. ``first_look`` runs the simulation.

It may import ``analysis``, ``curves``, ``cycles``, ``display.plots``, ``display.style``,
``document``, ``errors``, ``grids``, ``measure``, ``model``, ``simulation``, ``steppers``,
``symbolic`` and ``theory``.
"""
