"""Equilibria and their stability over a plane of two parameters.

``parameter_plane`` finds the equilibria on a lattice. ``regimes`` colours that, and ``borders``
bends the colours to fit. ``boundaries`` sets each kind of bifurcation as a problem for ``curves``.
``tracing`` starts those curves from the lattice, and ``special_points`` finds where they meet.

It may import ``analysis``, ``curves``, ``model`` and ``symbolic``.
"""
