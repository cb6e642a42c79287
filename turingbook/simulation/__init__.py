"""Simulations as a user sees them: `simulate`, `sweep`, and the `Run` that they return.

``settings``, ``initial`` and ``profile`` check what was asked for, ``simulate`` drives a stepper,
and ``doubts`` words the warnings about its result. ``storage`` saves and loads a run. ``tables``
and ``dataset`` hand results to pandas and xarray.

A default run chooses its own cells. ``inspection`` stops it if ``resolution`` finds them too
coarse, by its fields or by the ``scales`` of its equations. ``working`` then makes narrower ones,
unless ``collapse`` finds that none would do.

It may import ``analysis``, ``equations``, ``errors``, ``files``, ``frontend``,
``grids``, ``kernel``, ``memory``, ``model``, ``steppers`` and ``symbolic``.
"""
