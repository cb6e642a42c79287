"""Uniform equilibria, followed as a parameter varies.

``reactions`` evaluates the equations, and ``curve`` sets them as a problem for ``curves``.
``stability`` adds the eigenvalues. ``tracks`` searches for equilibria and follows each.
``equilibrium_path`` picks one equilibrium at each value, and ``other_paths`` offers the rest.

A `Track` is one whole curve, round all its folds. An `Arc` is its part between two folds, and so is
a function of the parameter. An `EquilibriumPath` is made of arcs, and may hop from one to another.

It may import ``analysis``, ``curves``, ``model`` and ``symbolic``.
"""
