"""Follow a curve of solutions as parameters vary. Nothing here knows what a model is.

``problem`` says what a set of equations must provide, and ``metric`` measures its steps.
``corrector`` is Newton's method, and ``points`` uses it to put points on the curve. ``arclength``
steps along the curve. ``crossings`` finds where the stability changes, and ``zeros`` where any
other function of the solution vanishes.

It may import nothing else of the package.
"""
