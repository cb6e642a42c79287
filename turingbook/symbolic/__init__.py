"""The equations as sympy expressions: their derivatives, their NumPy code and their typeset form.

Start with ``system``, which holds ``f(w)`` and ``D(w)``. Nothing here knows the parameters' values.

It may import ``equations``.
"""
