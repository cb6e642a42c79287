"""Uniform equilibria, followed as a parameter varies.

``reactions`` evaluates the equations, and ``curve`` sets them as a problem for ``curves``.
``tracks`` searches for equilibria and follows each. ``equilibrium_path`` picks one equilibrium at
each value from those tracks, and ``other_paths`` offers the rest.

It may import ``analysis``, ``curves``, ``model`` and ``symbolic``.
"""
