"""Instruments that turn fields and runs into numbers.

``pattern``, ``spectrum`` and ``spirals`` look at one moment. ``fronts`` and ``dynamics`` look at a
run over time.

It may import ``errors``, ``grids``, ``model``, ``simulation``, ``steppers`` and ``symbolic``.
"""
