"""How firm each simulated figure's verdict is: ``python -m booktools.robustness``.

``trials`` reads the plan and the results, ``experiment`` takes a verdict's code out of its chapter,
and ``repeat`` runs it. ``solver`` is the second solver. ``behaviour`` notices when the package
starts to compute something else.

It may import ``chapters``, ``fingerprints`` and ``runcache``.
"""
