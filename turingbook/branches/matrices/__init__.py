"""The leading eigenvalues of a large sparse matrix.

``rightmost`` searches for them, by taking ``looks`` from one shift after another. ``balance``
rescales a matrix whose eigenvalues round-off would move.
"""
