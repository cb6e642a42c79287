"""Exact algebra whose cost is bounded before each operation. It knows nothing of ecology.

``polynomials`` multiplies, divides and factors. ``ratios`` keeps a rational function in factored
form. ``variables`` translates to and from sympy, and ``signs`` proves that a ratio has one sign.
``knowledge`` does the same at a solution of some equations, and finds a ratio's shortest form
there.

It may import ``symbolic``.
"""
