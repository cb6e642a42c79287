"""Check how firm each simulated figure's verdict is: ``python -m booktools.robustness``.

A *trial* repeats a figure's check with other seeds, a converged run or a second solver. A *control*
is a trial with a wrong field, on which the verdict must change.

``trials`` reads the plan and the results, ``experiment`` takes a verdict's code out of its chapter,
and ``repeat`` runs it. ``solver`` is the second solver, and ``stand_in`` puts it in the package's
place. ``behaviour`` notices when a change to the package alters what it computes.

It may import ``chapters``, ``fingerprints`` and ``runcache``.
"""
