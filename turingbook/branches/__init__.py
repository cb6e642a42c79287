"""Patterned steady states on a grid, and how they change with a parameter.

``discrete`` gives the simulator's own rates with their Jacobian. ``steady`` solves for one state,
and ``continuation`` follows it, with the steps chosen by ``arclength``. ``eigenvalues`` decides
stability, and ``events`` locates the bifurcations.

It may import ``analysis``, ``errors``, ``grids``, ``kernel``, ``model``, ``simulation``,
``steppers`` and ``symbolic``.
"""
