"""Patterned steady states on a grid, and how they change with a parameter.

``discrete`` gives the simulator's own rates with their Jacobian. ``steady`` solves for one state,
and ``branch`` follows it, as the problem that ``curve`` sets for ``curves``. ``eigenvalues``
decides stability, with the methods in ``matrices``. ``doubts`` says when a result cannot be
trusted.

``guess`` reads the user's problem. If it conserves a total, ``totals`` holds that at its amount.

``working`` chooses the cells. It is told that they are too coarse by ``scales`` and ``accuracy``,
which judge one state, and by ``survey``, which applies them along a branch.

It may import ``analysis``, ``curves``, ``errors``, ``grids``, ``kernel``, ``memory``, ``model``,
``simulation``, ``steppers`` and ``symbolic``.
"""
