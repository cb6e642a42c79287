"""Derive each equilibrium in symbols, with the conditions for it to exist, be stable or pattern.

Start with ``derive``. ``regions`` cuts the state space into parts where the rates are smooth, and
``elimination`` solves the equations in each. ``roots`` and ``existence`` say when a solution is an
equilibrium, ``matrices`` linearises about it, and ``stability`` applies the Routh-Hurwitz test.
``results`` holds the mathematics, ``notation`` its letters, and ``wording`` writes it up.
``algebra`` does the exact arithmetic.

It may import ``model``, ``document`` and ``symbolic``.
"""
