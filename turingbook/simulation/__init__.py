"""Simulations as a user sees them: `simulate`, `sweep`, and the `Run` that they return.

``settings`` and ``initial`` check what was asked for, ``simulate`` drives a stepper, and
``storage`` saves and loads the result.

It may import ``analysis``, ``errors``, ``frontend``, ``grids``, ``kernel``, ``model``, ``steppers``
and ``symbolic``.
"""
