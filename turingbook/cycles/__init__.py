"""The equilibria and limit cycles of the reactions alone, and how they change with a parameter.

``kinetics`` evaluates the reactions in coordinates that suit a cycle. ``collocation`` turns a cycle
into a system of equations, ``condensation`` solves its linear part, and ``floquet`` gives its
stability. ``search`` finds cycles by simulation, and ``cycle`` returns one.

``families`` sets a cycle as a problem that ``curves`` can follow. A family starts in
``births`` and stops in ``ends``. ``survey`` decides what to follow, and ``ledger`` turns the
results into the classes of ``diagram``, which ``bifurcations`` returns.

It may import ``analysis``, ``curves``, ``errors``, ``model``, ``simulation`` and ``symbolic``.
"""
